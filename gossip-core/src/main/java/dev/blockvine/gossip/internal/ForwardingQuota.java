package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;

/**
 * Limits the rate at which each author's signed messages are accepted and forwarded. A message costs the time that its
 * size takes at the allowed rate, and an author may run a few seconds ahead of the clock.
 */
final class ForwardingQuota {
    /** How far an author may run ahead, so that messages which were held up on the way may arrive together. */
    private static final Duration BURST = ofSeconds(4);

    private final int bytesPerSecond;
    private final int leastBytes;

    /** Maps each author to the time at which its accepted messages are paid for. */
    private final Map<PkiId, Long> paidUntilNanos = new HashMap<>();

    /** @param leastBytes the size that a smaller message is charged as, because its signature has to be checked too */
    ForwardingQuota(int bytesPerSecond, int leastBytes) {
        this.bytesPerSecond = bytesPerSecond;
        this.leastBytes = leastBytes;
    }

    /** Returns how long an author that keeps to the rate waits after a message of that size. */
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
