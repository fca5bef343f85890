package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.TransferMeter;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Wraps one authenticated stream to another node. */
public final class Link {
    /**
     * Reading from a link pauses while this many of its messages are being checked on workers.
     */
    private static final int MAX_CHECKS = 64;

    private final NodeRuntime runtime;
    private final Peer peer;
    private final MessageStream stream;
    private final TransferMeter meter;
    private final Runnable hangUp;
    private final long openedAtNanos;
    private @Nullable Owner owner;
    private int checks;

    /** Receives the link's events. */
    interface Owner {
        void onMessage(Link link, ByteString message);

        void onWritable();

        void onClosed(Link link, String cause);
    }

    Link(NodeRuntime runtime, Peer peer, MessageStream stream, Runnable hangUp) {
        this.runtime = runtime;
        this.peer = peer;
        this.stream = stream;
        this.meter = new TransferMeter(stream);
        this.hangUp = hangUp;
        this.openedAtNanos = runtime.loop().nanos();
    }

    public Peer peer() {
        return peer;
    }

    /** Counts a piece of input from this link as dropped. */
    public void refuse(Refusal kind, String what, String why) {
        runtime.refusals().add(kind, what, peer, why);
    }

    /** Runs a check on a worker. A peer that sends faster than its messages can be checked is slowed down. */
    <T> void check(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        runtime.loop().checkOnLoop();
        countChecks(1);
        runtime.cpu()
                .submit(
                        job,
                        result -> {
                            countChecks(-1);
                            onDone.accept(result);
                        },
                        failure -> {
                            countChecks(-1);
                            onFailure.accept(failure);
                        });
    }

    void start(Owner owner) {
        Invariants.check(this.owner == null, "a link has one owner");
        this.owner = owner;
        stream.setReading(true);
    }

    MessageStream stream() {
        return stream;
    }

    long bulkBytes() {
        return meter.bytes();
    }

    Duration age() {
        return runtime.loop().since(openedAtNanos);
    }

    /** Closes the link. The owner gets no further events, not even {@code onClosed}. */
    void close() {
        owner = null;
        hangUp.run();
    }

    MessageStream.Listener listener() {
        return new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString message) {
                meter.onMessage(message.size());
                if (owner != null) {
                    owner.onMessage(Link.this, message);
                }
            }

            @Override
            public void onWritable() {
                if (owner != null) {
                    owner.onWritable();
                }
            }

            @Override
            public void onClosed(String cause) {
                Owner lastOwner = owner;
                close();
                if (lastOwner != null) {
                    lastOwner.onClosed(Link.this, cause);
                }
            }
        };
    }

    private void countChecks(int change) {
        checks += change;
        Invariants.check(checks >= 0, "each check of a link's message ends once");
        stream.setReading(checks < MAX_CHECKS);
    }
}
