package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Identity;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Status;

/**
 * Streams the durable blocks of one accepted Deliver request. It sends no faster than the client reads, and only for as
 * long as the client is allowed to read the channel.
 */
final class DeliverSession {
    /**
     * How often a waiting stream checks whether the channel has halted or the reader's certificate has expired. A
     * waiting stream is otherwise woken only by a new block, and neither event produces one.
     */
    private static final Duration IDLE_CHECK = ofSeconds(5);

    private static final int READ_BLOCKS = 64;
    private static final int READ_BYTES = 1 << 20;

    private final NodeRuntime runtime;
    private final MessageStream stream;
    private final DeliverKind kind;
    private final ServedChannel channel;
    private final Identity reader;
    private final SeekRange range;
    private final Runnable onSuccess;
    private final Consumer<StatusException> onFailure;
    private final Runnable ledgerListener = this::pump;
    private final Queue<ByteString> ready = new ArrayDeque<>();
    private final ResettableTimer idleCheck;
    private final BlockCursor cursor;
    private long authorisedUnder = -1;
    private long next;
    private boolean reading;
    private boolean stopped;

    DeliverSession(
            NodeRuntime runtime,
            MessageStream stream,
            DeliverKind kind,
            ServedChannel channel,
            Identity reader,
            SeekRange range,
            Runnable onSuccess,
            Consumer<StatusException> onFailure) {
        this.runtime = runtime;
        this.stream = stream;
        this.kind = kind;
        this.channel = channel;
        this.reader = reader;
        this.range = range;
        this.onSuccess = onSuccess;
        this.onFailure = onFailure;
        this.next = range.first();
        this.cursor = range.waits() ? channel.cursor(range.last()) : channel.ledger()::read;
        this.idleCheck = new ResettableTimer(runtime.loop(), this::pump);
    }

    void start() {
        channel.ledger().addListener(ledgerListener);
        pump();
    }

    void onWritable() {
        channel.serve(stream, this::pump);
    }

    void stop() {
        stopped = true;
        cursor.close();
        idleCheck.clear();
        channel.ledger().removeListener(ledgerListener);
    }

    void pump() {
        if (stopped) {
            return;
        }
        if (channel.ledger().isClosed()) {
            fail(Status.NOT_FOUND, "this node has left that channel");
            return;
        }
        try {
            checkAccess();
        } catch (InvalidDataException e) {
            fail(Status.FORBIDDEN, e.reason());
            return;
        }
        while (!ready.isEmpty() && stream.isWritable()) {
            stream.send(ready.remove());
        }
        if (reading || !ready.isEmpty()) {
            return;
        }
        long height = channel.ledger().height();
        if (next > range.last()) {
            stop();
            onSuccess.run();
        } else if (next < height) {
            read((int) Math.min(READ_BLOCKS, Math.min(height - 1, range.last()) - next + 1));
        } else if (!range.waits()) {
            fail(Status.NOT_FOUND, "block " + next + " does not exist yet");
        } else if (channel.isHalted() && !range.bestEffort()) {
            fail(Status.SERVICE_UNAVAILABLE, "the channel has halted");
        } else {
            idleCheck.setIfClear(IDLE_CHECK);
        }
    }

    private void checkAccess() throws InvalidDataException {
        reader.checkUnexpired(runtime.loop().now());
        ChannelConfig config = channel.config();
        if (config.sequence() != authorisedUnder) {
            config.authorise(reader, kind.policy(config));
            authorisedUnder = config.sequence();
        }
    }

    private void read(int count) {
        reading = true;
        Consumer<Exception> unavailable = failure -> fail(
                !range.waits() && next < channel.ledger().first() ? Status.NOT_FOUND : Status.SERVICE_UNAVAILABLE,
                Text.cause(failure));
        cursor.read(
                next,
                count,
                READ_BYTES,
                blocks -> runtime.cpu()
                        .submit(
                                () -> render(blocks),
                                responses -> {
                                    Invariants.check(
                                            !responses.isEmpty() && responses.size() <= count,
                                            "a read brings at least one block, and no more than were asked for",
                                            responses.size(),
                                            count);
                                    reading = false;
                                    next += responses.size();
                                    ready.addAll(responses);
                                    pump();
                                },
                                unavailable),
                unavailable);
    }

    private List<ByteString> render(List<ByteString> blocks) throws InvalidDataException {
        List<ByteString> responses = new ArrayList<>();
        for (ByteString block : blocks) {
            responses.add(kind.render(block, range.headerOnly()));
        }
        return responses;
    }

    private void fail(Status status, String why) {
        if (!stopped) {
            stop();
            onFailure.accept(new StatusException(status, why));
        }
    }
}
