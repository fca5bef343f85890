package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Decides how long a member waits for a client's own copy of a transaction before it asks another member for it. The delay
 * grows while such copies arrive after the asking, and shrinks while none do.
 */
final class FetchDelay {
    /** However steadily clients keep sending, a transaction is asked for after this long. */
    private static final long LIMIT_NANOS = ofSeconds(2).toNanos();

    private static final long SHORTEST_NANOS = ofMillis(10).toNanos();
    private static final long LONGEST_NANOS = ofMillis(320).toNanos();

    private long nanos = 2 * SHORTEST_NANOS;
    private boolean asked;
    private boolean copyWasLate;

    /**
     * The time left until a transaction is to be asked for; zero or less if that is now.
     *
     * @param missedAtNanos when this member found that it lacks the transaction
     * @param suppliedAtNanos when a client last sent one that was lacking in the same way, which shows that more are coming
     */
    Duration left(long nowNanos, long missedAtNanos, long suppliedAtNanos) {
        long dueNanos = Math.min(missedAtNanos + LIMIT_NANOS, Math.max(missedAtNanos, suppliedAtNanos) + nanos);
        return Duration.ofNanos(dueNanos - nowNanos);
    }

    void onAsked() {
        asked = true;
    }

    /** A client has sent a transaction that had come from a member already. */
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
