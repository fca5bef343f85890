package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.SnapshotAnswer;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ProgressTimeout;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * One call to another node's {@link SnapshotService}, on a connection of its own. The caller has to verify every
 * answer.
 */
final class SnapshotCall implements MessageStream.Listener, Race.Runner {
    private final Peer peer;
    private final Network.Connection connection;
    private final MessageStream stream;
    private final Duration timeout;
    private final Consumer<String> onFailure;
    private final ProgressTimeout silence;
    private final List<SnapshotRequest> unsent = new ArrayList<>();
    private final Queue<Consumer<SnapshotAnswer>> unanswered = new ArrayDeque<>();
    private boolean handshakeSent;
    private boolean closed;

    /**
     * @param timeout how long the source may send nothing while an answer is awaited
     * @param onFailure receives the cause of a failure. It runs at most once, and never after {@link #close}.
     */
    SnapshotCall(NodeRuntime runtime, SnapshotSources.Source source, Duration timeout, Consumer<String> onFailure) {
        this.peer = source.peer();
        this.connection = runtime.network().connect(source.address(), source.tlsAuthorities());
        this.stream = connection.open(Methods.SNAPSHOTS);
        this.timeout = timeout;
        this.onFailure = onFailure;
        this.silence = new ProgressTimeout(runtime.loop(), stream::bytesArrived, () -> onClosed("it does not answer"));
    }

    void open(NodeRuntime runtime, SigningIdentity signer, String channel) {
        stream.start(this);
        EnvelopeDraft hello = EnvelopeDraft.of(
                signer, HeaderType.MESSAGE, channel, ByteString.copyFromUtf8(Methods.SNAPSHOTS), runtime);
        runtime.cpu().submit(hello::sign, signed -> {
            handshakeSent = true;
            stream.send(signed);
            flush();
        });
    }

    Peer peer() {
        return peer;
    }

    boolean isOpen() {
        return !closed;
    }

    void ask(SnapshotRequest.Builder request, Consumer<SnapshotAnswer> onAnswer) {
        if (!closed) {
            unsent.add(request.build());
            unanswered.add(onAnswer);
            silence.setIfClear(timeout);
            flush();
        }
    }

    private void flush() {
        if (handshakeSent) {
            unsent.forEach(request -> stream.send(request.toByteString()));
            unsent.clear();
        }
    }

    @Override
    public void onMessage(ByteString message) {
        try {
            SnapshotAnswer answer = Wire.parse(SnapshotAnswer.parser(), message, "its answer");
            if (!answer.getRefusal().isEmpty() || unanswered.isEmpty()) {
                throw new InvalidDataException(
                        answer.getRefusal().isEmpty() ? "it answers unasked" : answer.getRefusal());
            }
            Consumer<SnapshotAnswer> onAnswer = unanswered.remove();
            silence.clear();
            if (!unanswered.isEmpty()) {
                silence.set(timeout);
            }
            onAnswer.accept(answer);
        } catch (InvalidDataException e) {
            onClosed(e.reason());
        }
    }

    @Override
    public void onClosed(String cause) {
        if (!closed) {
            close();
            onFailure.accept(cause);
        }
    }

    @Override
    public long bytesArrived() {
        return stream.bytesArrived();
    }

    @Override
    public void close() {
        closed = true;
        silence.clear();
        connection.close();
    }
}
