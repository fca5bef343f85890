package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Measures how long a transaction has waited under the current leader. A leader that is working
 * through a backlog is not at fault, so each committed block <em>earns</em> the leader time, which
 * is subtracted from the wait. A block earns the time that the slowest acceptable leader would have
 * needed to order it.
 */
final class LeaderClock {
    private static final Duration PER_BLOCK = ofMillis(20);
    private static final Duration PER_TRANSACTION = ofMillis(2);
    private static final long NANOS_PER_BYTE = 250;
    /**
     * The most earned time that is subtracted from one transaction's wait, so that a busy leader
     * cannot ignore a transaction for ever.
     */
    private static final Duration MOST_EARNED = ofSeconds(60);

    private long elapsedNanos;
    private long earnedNanos;
    private Reading leaderSince = new Reading(0, 0);

    /** The clock's value at one moment. */
    record Reading(long elapsedNanos, long earnedNanos) {}

    Reading read() {
        return new Reading(elapsedNanos, earnedNanos);
    }

    /**
     * Advances the clock by one tick. The clock counts ticks and not real time, so a node that was paused does not
     * blame the leader for the pause.
     */
    void advance(Duration tick) {
        elapsedNanos += tick.toNanos();
    }

    void onCommitted(int transactions, long bytes) {
        earnedNanos += PER_BLOCK.toNanos() + transactions * PER_TRANSACTION.toNanos() + bytes * NANOS_PER_BYTE;
    }

    void excuse(Duration time) {
        earnedNanos += time.toNanos();
    }

    void onNewLeader() {
        leaderSince = read();
    }

    /**
     * Returns how long a transaction has waited, less the time that the leader has earned by
     * committing blocks meanwhile. The wait counts from {@code arrival}, or from when the leader
     * took over if that is later.
     */
    Duration unexcused(Reading arrival) {
        long earned = earnedNanos - Math.max(arrival.earnedNanos, leaderSince.earnedNanos);
        return ofNanos(elapsedNanos
                - Math.max(arrival.elapsedNanos, leaderSince.elapsedNanos)
                - Math.min(earned, MOST_EARNED.toNanos()));
    }

    Duration age(Reading arrival) {
        return ofNanos(elapsedNanos - arrival.elapsedNanos);
    }
}
