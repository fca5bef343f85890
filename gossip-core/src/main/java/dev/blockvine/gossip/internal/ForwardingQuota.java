package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;

/** How much of one author's signed messages this node passes on. They are charged by their size on the wire. */
final class ForwardingQuota {
    /** How much sending time may arrive at once, as it does after a pause on the way. */
    private static final Duration BURST = ofSeconds(4);

    private long paidUntilNanos;

    /** The time that an author has to leave after that many bytes. */
    static Duration costOf(long bytes, int bytesPerSecond) {
        return ofSeconds(bytes).dividedBy(bytesPerSecond);
    }

    /** False if the author has sent too much lately. */
    boolean charge(Duration cost, long nowNanos) {
        if (paidUntilNanos - nowNanos > BURST.toNanos()) {
            return false;
        }
        paidUntilNanos = Math.max(paidUntilNanos, nowNanos) + cost.toNanos();
        return true;
    }
}
