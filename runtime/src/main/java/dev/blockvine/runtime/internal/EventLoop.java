package dev.blockvine.runtime.internal;

import static java.time.Duration.ofNanos;

import java.time.Duration;
import java.time.Instant;

/** Runs a node's tasks one at a time, and gives the node its clocks. A task must never block. */
public interface EventLoop {
    /** Runs {@code task} after the tasks already queued. Any thread may call this. */
    void execute(Runnable task);

    Scheduled schedule(Duration delay, Runnable task);

    /** Returns the monotonic clock, in nanoseconds from a point at or before the node's start. */
    long nanos();

    /** Returns the wall clock, which is for checking certificates and timestamps. */
    Instant now();

    /** Checks the invariant that the caller runs on this loop, and not on a worker or a user's thread. */
    void checkOnLoop();

    default Duration since(long startNanos) {
        return ofNanos(nanos() - startNanos);
    }

    default boolean hasPassed(Duration duration, long startNanos) {
        return nanos() - startNanos >= duration.toNanos();
    }

    /** Runs {@code task} after {@code first}, and again each {@code period} for as long as the node runs. */
    default void repeat(Duration first, Duration period, Runnable task) {
        schedule(first, () -> {
            repeat(period, period, task);
            task.run();
        });
    }

    /** A task that has not run yet. */
    interface Scheduled {
        /** Cancels the task. If this is called on the loop, the task is sure not to run. */
        void cancel();
    }
}
