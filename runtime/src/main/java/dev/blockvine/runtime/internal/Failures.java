package dev.blockvine.runtime.internal;

import com.codahale.metrics.Counter;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Counts and logs the exceptions that Blockvine's own code has let escape, on the loop or on a worker. Each is a bug. An exception in a channel's code also halts that channel, through its {@link Scope}. Thread-safe.
 */
public final class Failures {
    /** The name of the counter in the node's metrics. */
    public static final String METRIC = "failures";

    private static final Logger log = LoggerFactory.getLogger(Failures.class);

    private final Counter count;
    private final Consumer<Throwable> observer;
    private volatile @Nullable String firstOutsideChannels;

    /**
     * @param observer is told of each failure first. It may rethrow the failure, as the simulator does to fail a test
     */
    public Failures(Counter count, Consumer<Throwable> observer) {
        this.count = count;
        this.observer = observer;
    }

    /** Returns the exception's class and message, as text that is safe to show. */
    public static String describe(Throwable failure) {
        return Text.safe(failure.toString());
    }

    /**
     * Wraps the work of a thread that a channel has started for itself, such as the thread of a shared log. Whatever escapes the
     * work is thrown again on {@code loop}, and so halts the channel, instead of ending the thread in silence.
     */
    public static Runnable rethrowingOn(EventLoop loop, Runnable work) {
        return () -> {
            try {
                work.run();
            } catch (RuntimeException | Error e) {
                loop.execute(() -> {
                    throw e;
                });
            }
        };
    }

    public void addInChannel(String channel, Throwable failure) {
        add("A task of channel " + Text.safe(channel), failure);
    }

    /**
     * Records a failure in a part that all channels share, such as discovery. The node goes on, and its status warns.
     */
    public void addOutsideChannels(Throwable failure) {
        add("A task", failure);
        if (firstOutsideChannels == null) {
            firstOutsideChannels = describe(failure);
        }
    }

    private void add(String what, Throwable failure) {
        observer.accept(failure);
        count.inc();
        log.error("{} failed. This is a bug in Blockvine; please report it with this trace.", what, failure);
    }

    public long count() {
        return count.getCount();
    }

    /** Returns the warning for the node's status, once a task that belongs to no channel has failed. */
    public Optional<String> warning() {
        return Optional.ofNullable(firstOutsideChannels)
                .map(cause -> "a task outside the channels failed with " + cause
                        + ". This is a bug in Blockvine: report it with the trace in the log, and restart this node");
    }
}
