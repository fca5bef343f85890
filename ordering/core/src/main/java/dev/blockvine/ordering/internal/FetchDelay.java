package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Decides how long a consenter waits before it asks another consenter for a missing transaction.
 * Clients usually send to every orderer, so the transaction may be about to arrive anyway. The
 * delay grows when a client's copy arrives after a consenter has supplied the transaction, and
 * shrinks when requests are made and no such late copy arrives.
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
     * Returns the time left until a missing transaction should be requested. Zero or less means
     * now.
     * @param missedAtNanos when this consenter found that it lacks the transaction
     * @param suppliedAtNanos when a client last sent another of the missing transactions, which
     * suggests that the rest are on their way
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
