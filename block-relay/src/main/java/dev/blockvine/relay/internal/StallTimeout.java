package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.LocalHealth;
import java.time.Duration;

/**
 * Estimates how long a {@linkplain Stripes stripe} of a block may bring no chunk before it is fetched from another
 * peer. The timeout grows when links are slow. It also grows when chunks arrive twice, which shows that a stripe was
 * fetched again too soon.
 */
final class StallTimeout {
    private static final Duration MIN_TIMEOUT = ofMillis(300);
    private static final Duration MAX_TIMEOUT = ofSeconds(4);
    private static final Duration SAMPLE = ofMillis(150);
    private static final double KEPT_PER_BLOCK = 0.98;

    private final LocalHealth localHealth;
    private double nanos = MIN_TIMEOUT.toNanos();
    private double usualGapNanos;
    private double peakBytesPerNano;
    private long sampledBytes;
    private long sampledAtNanos;

    StallTimeout(LocalHealth localHealth) {
        this.localHealth = localHealth;
    }

    Duration get() {
        return Durations.min(
                MAX_TIMEOUT, ofNanos((long) Math.max(nanos, 4 * usualGapNanos)).plus(localHealth.lost()));
    }

    /**
     * Returns the timeout, or the time that this node's link needs to receive {@code roundBytes} if that is longer. The
     * result never exceeds {@link #MAX_TIMEOUT}.
     *
     * @param roundBytes the total size of eight chunks, one from each stripe
     */
    Duration get(long roundBytes) {
        return peakBytesPerNano == 0
                ? get()
                : Durations.min(
                        MAX_TIMEOUT, Durations.max(get(), ofNanos((long) ((double) roundBytes / peakBytesPerNano))));
    }

    /**
     * Samples the speed of this node's link. It is called often while chunks are awaited.
     *
     * @param bytes the running total of bytes that all relay links have brought
     */
    void onInflow(long bytes, long nowNanos) {
        long nanosSince = nowNanos - sampledAtNanos;
        if (nanosSince >= SAMPLE.toNanos()) {
            // A gap of four or more sample periods means that the link was idle, which says nothing about its speed.
            if (nanosSince < 4 * SAMPLE.toNanos()) {
                peakBytesPerNano = Math.max(peakBytesPerNano, (double) (bytes - sampledBytes) / (double) nanosSince);
            }
            sampledBytes = bytes;
            sampledAtNanos = nowNanos;
        }
    }

    /** Records the time that passed between two chunks of one stripe. */
    void onGap(Duration gap) {
        usualGapNanos += (gap.toNanos() - usualGapNanos) / 16;
    }

    void onSecondCopy(int chunksInBlock) {
        nanos = Math.min((double) MAX_TIMEOUT.toNanos(), nanos * (1 + 1.0 / chunksInBlock));
    }

    void onBlock() {
        peakBytesPerNano *= KEPT_PER_BLOCK;
        nanos = Math.max((double) MIN_TIMEOUT.toNanos(), nanos * KEPT_PER_BLOCK);
    }
}
