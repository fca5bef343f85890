package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/**
 * Limits the rate at which each author's signed messages are accepted and forwarded. Each message
 * is charged the time that sending it would take at the allowed rate. An author's messages are
 * refused while its charges reach more than {@link #BURST} into the future.
 */
final class ForwardingQuota {
    /**
     * How far into the future an author's charges may reach. This allowance lets messages that were
     * held up on the way arrive together.
     */
    private static final Duration BURST = ofSeconds(4);

    private final int bytesPerSecond;
    private final int leastBytes;

    /**
     * Maps each author to the time until which it has used up its allowed rate.
     */
    private final Map<PkiId, Long> paidUntilNanos = new HashMap<>();

    /**
     * @param leastBytes the minimum charge for a message, since even a tiny one costs a signature
     * check
     */
    ForwardingQuota(int bytesPerSecond, int leastBytes) {
        this.bytesPerSecond = bytesPerSecond;
        this.leastBytes = leastBytes;
    }

    /**
     * Returns the time that a message of {@code bytes} bytes is charged. An author keeps to the
     * rate if it waits this time before its next message.
     */
    Duration costOf(long bytes) {
        return ofSeconds(Math.max(leastBytes, bytes)).dividedBy(bytesPerSecond);
    }

    /** Charges a message to its author. Returns false, and charges nothing, if the author has lately sent too much. */
    boolean tryCharge(PkiId author, long bytes, long nowNanos) {
        long paidUntil = paidUntilNanos.getOrDefault(author, nowNanos);
        if (paidUntil - nowNanos > BURST.toNanos()) {
            return false;
        }
        paidUntilNanos.put(author, Math.max(paidUntil, nowNanos) + costOf(bytes).toNanos());
        return true;
    }

    /** Drops the record of an author whose identity is no longer admitted. */
    void forget(PkiId author) {
        paidUntilNanos.remove(author);
    }
}
