package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.TransferMeter;
import java.time.Duration;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One authenticated stream to another node. */
public final class Link {
    /** While this many checks of its messages are under way, a link is not read. */
    private static final int MAX_CHECKS = 64;

    private final NodeRuntime runtime;
    private final Peer peer;
    private final MessageStream stream;
    private final TransferMeter inflow;
    private final Runnable hangUp;
    private final long openedAtNanos;
    private @Nullable Owner owner;
    private int checks;

    /** Gets the link's events. */
    interface Owner {
        void onMessage(Link link, ByteString message);

        void onWritable();

        void onClosed(Link link, String cause);
    }

    Link(NodeRuntime runtime, Peer peer, MessageStream stream, Runnable hangUp) {
        this.runtime = runtime;
        this.peer = peer;
        this.stream = stream;
        this.inflow = new TransferMeter(stream);
        this.hangUp = hangUp;
        this.openedAtNanos = runtime.loop().nanos();
    }

    public Peer peer() {
        return peer;
    }

    /** Counts something from this link that is dropped. */
    public void refuse(Refusal kind, String what, String why) {
        runtime.refusals().add(kind, what, peer, why);
    }

    /** Runs a check on a worker. A peer that sends faster than its messages can be checked is slowed down. */
    <T> void check(Callable<T> job, Consumer<T> onDone, Consumer<Exception> onFailure) {
        count(1);
        runtime.cpu()
                .submit(
                        job,
                        result -> {
                            count(-1);
                            onDone.accept(result);
                        },
                        failure -> {
                            count(-1);
                            onFailure.accept(failure);
                        });
    }

    void start(Owner owner) {
        this.owner = owner;
        stream.setReading(true);
    }

    MessageStream stream() {
        return stream;
    }

    long bulkBytes() {
        return inflow.bytes();
    }

    Duration age() {
        return runtime.loop().since(openedAtNanos);
    }

    /** The owner hears nothing more. */
    void close() {
        owner = null;
        hangUp.run();
    }

    MessageStream.Listener listener() {
        return new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString message) {
                inflow.onMessage(message.size());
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
                Owner told = owner;
                close();
                if (told != null) {
                    told.onClosed(Link.this, cause);
                }
            }
        };
    }

    private void count(int change) {
        checks += change;
        stream.setReading(checks < MAX_CHECKS);
    }
}
