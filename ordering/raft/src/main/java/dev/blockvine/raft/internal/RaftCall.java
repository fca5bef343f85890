package dev.blockvine.raft.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.RaftFrame;
import dev.blockvine.proto.internal.wire.RaftHello;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;

/**
 * The stream on which this node sends requests to one other consenter. Any failure ends it for good, and {@link
 * RaftLinks} then dials a new stream. It runs on the event loop.
 */
final class RaftCall implements MessageStream.Listener {
    private static final Duration WELCOME_TIMEOUT = ofSeconds(10);

    private final RaftConfig.RaftConsenter consenter;
    private final RaftMembership consenters;
    private final Network.Connection connection;
    private final MessageStream stream;
    private final Consumer<Optional<String>> onChange;
    private final ResettableTimer deadline;
    private final Map<Long, PendingRequest> open = new LinkedHashMap<>();
    private long lastId;
    private boolean welcomed;
    private boolean closed;

    private record PendingRequest(ByteString frame, CompletableFuture<ByteString> answer) {}

    private RaftCall(
            EventLoop loop,
            Network.Connection connection,
            RaftConfig.RaftConsenter consenter,
            RaftMembership consenters,
            Consumer<Optional<String>> onChange) {
        this.consenter = consenter;
        this.consenters = consenters;
        this.onChange = onChange;
        this.connection = connection;
        this.stream = connection.open(Methods.RAFT);
        this.deadline = new ResettableTimer(loop, () -> onClosed("it does not answer"));
    }

    /**
     * Dials a consenter.
     *
     * @param onChange gets empty when the consenter accepts the stream, and the cause when the stream fails
     */
    static RaftCall dial(
            NodeRuntime runtime,
            String channel,
            RaftConfig.RaftConsenter consenter,
            RaftMembership consenters,
            Consumer<Optional<String>> onChange) {
        Network.Connection connection = runtime.network().connect(consenter.address(), consenters.authorities());
        RaftCall call = new RaftCall(runtime.loop(), connection, consenter, consenters, onChange);
        call.deadline.set(WELCOME_TIMEOUT);
        call.stream.start(call);
        call.stream.send(RaftHello.newBuilder().setChannel(channel).build().toByteString());
        return call;
    }

    RaftConfig.RaftConsenter consenter() {
        return consenter;
    }

    boolean isClosed() {
        return closed;
    }

    /**
     * Queues a request. The queue stays short because each caller waits for one answer at a time,
     * and because this method first drops the requests whose callers have stopped waiting.
     */
    void call(RaftFrame.Kind kind, ByteString body, CompletableFuture<ByteString> answer) {
        open.values().removeIf(earlier -> earlier.answer.isDone());
        ByteString frame = Wire.append(
                RaftFrame.newBuilder().setId(++lastId).setKind(kind).build(), RaftFrame.BODY_FIELD_NUMBER, body);
        open.put(lastId, new PendingRequest(frame, answer));
        onWritable();
    }

    @Override
    public void onWritable() {
        for (Map.Entry<Long, PendingRequest> call : open.entrySet()) {
            if (welcomed && !call.getValue().frame.isEmpty() && stream.isWritable()) {
                stream.send(call.getValue().frame);
                call.setValue(new PendingRequest(ByteString.EMPTY, call.getValue().answer));
            }
        }
    }

    @Override
    public void onMessage(ByteString message) {
        try {
            RaftFrame frame = Wire.parse(RaftFrame.parser(), message, "its answer");
            if (!welcomed) {
                welcome(frame);
                return;
            }
            PendingRequest call = open.remove(frame.getId());
            if (call != null && frame.getFailure().isEmpty()) {
                call.answer.complete(frame.getBody());
            } else if (call != null) {
                call.answer.completeExceptionally(new IOException(frame.getFailure()));
            }
        } catch (InvalidDataException e) {
            onClosed(e.reason());
        }
    }

    private void welcome(RaftFrame frame) throws InvalidDataException {
        if (stream.remoteCertificate()
                .flatMap(consenters::serving)
                .filter(consenter::isSameAs)
                .isEmpty()) {
            throw new InvalidDataException(
                    "its TLS certificate is not for the key that the channel lists. Renew it for that key, or list it with blockvine channel update-consenter");
        }
        if (!frame.getFailure().isEmpty()) {
            throw new InvalidDataException("it refuses, as " + frame.getFailure());
        }
        welcomed = true;
        deadline.clear();
        onChange.accept(Optional.empty());
        onWritable();
    }

    @Override
    public void onClosed(String cause) {
        if (!closed) {
            hangUp(cause);
            onChange.accept(Optional.of(cause));
        }
    }

    /** Closes the stream without reporting a failure, for a cause that is not the other consenter's fault. */
    void hangUp(String cause) {
        if (!closed) {
            closed = true;
            deadline.clear();
            connection.close();
            open.values().forEach(call -> call.answer.completeExceptionally(new IOException(cause)));
            open.clear();
        }
    }
}
