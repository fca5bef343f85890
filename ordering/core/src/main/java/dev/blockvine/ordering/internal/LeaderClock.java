package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Measures how long a transaction has waited under the present leader. A leader that works through a backlog is not
 * at fault, so each commit earns it time: as much as the slowest acceptable leader would have needed.
 */
final class LeaderClock {
    private static final Duration PER_BLOCK = ofMillis(20);
    private static final Duration PER_TRANSACTION = ofMillis(2);
    private static final long NANOS_PER_BYTE = 250;
    /** However busy a leader keeps itself, it cannot pass a transaction over for longer. */
    private static final Duration MOST_EARNED = ofSeconds(60);

    private long elapsedNanos;
    private long earnedNanos;
    private Reading leaderSince = new Reading(0, 0);

    /** The clock at one moment. */
    record Reading(long elapsedNanos, long earnedNanos) {}

    Reading read() {
        return new Reading(elapsedNanos, earnedNanos);
    }

    /** It counts ticks and not real time, so a node that was paused blames nobody for the pause. */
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

    /** The wait since {@code arrival}, or since this leader began, less what the leader has earned meanwhile. */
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
