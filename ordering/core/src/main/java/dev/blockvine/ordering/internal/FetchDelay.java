package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Decides how long a consenter waits for a client's own copy of a transaction before it asks another consenter for the
 * transaction. The delay grows while clients' copies arrive after such requests, and shrinks while they do not.
 */
final class FetchDelay {
    /** The longest that a request is put off, however steadily clients keep sending. */
    private static final long LIMIT_NANOS = ofSeconds(2).toNanos();

    private static final long SHORTEST_NANOS = ofMillis(10).toNanos();
    private static final long LONGEST_NANOS = ofMillis(320).toNanos();

    private long nanos = 2 * SHORTEST_NANOS;
    private boolean asked;
    private boolean copyWasLate;

    /**
     * Returns the time left until a missing transaction should be requested. Zero or less means now.
     *
     * @param missedAtNanos when this consenter found that it lacks the transaction
     * @param suppliedAtNanos when a client last sent another transaction that was missing in the same way, which
     *     suggests that more are coming
     */
    Duration left(long nowNanos, long missedAtNanos, long suppliedAtNanos) {
        long dueNanos = Math.min(missedAtNanos + LIMIT_NANOS, Math.max(missedAtNanos, suppliedAtNanos) + nanos);
        return Duration.ofNanos(dueNanos - nowNanos);
    }

    void onAsked() {
        asked = true;
    }

    /** Notes that a client has sent a transaction that had already come from a consenter. */
    void onLateCopy() {
        copyWasLate = true;
    }

    void tick() {
        if (copyWasLate) {
            nanos = Math.min(LONGEST_NANOS, nanos * 2);
        } else if (asked) {
            nanos = Math.max(SHORTEST_NANOS, nanos * 3 / 4);
        }
        asked = false;
        copyWasLate = false;
    }
}
