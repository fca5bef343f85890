package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.LocalHealth;
import java.time.Duration;

/** How long a stripe may stall before it is fetched elsewhere. It grows when that brings second copies, and with slow links. */
final class StallTimeout {
    private static final Duration LEAST = ofMillis(300);
    private static final Duration MOST = ofSeconds(4);
    private static final Duration SAMPLE = ofMillis(150);
    private static final double KEPT_PER_BLOCK = 0.98;

    private final LocalHealth strain;
    private double nanos = LEAST.toNanos();
    private double usualGapNanos;
    private double peakBytesPerNano;
    private long sampledBytes;
    private long sampledAtNanos;

    StallTimeout(LocalHealth strain) {
        this.strain = strain;
    }

    Duration get() {
        return Durations.min(
                MOST, ofNanos((long) Math.max(nanos, 4 * usualGapNanos)).plus(strain.lost()));
    }

    /** Chunks are not missed sooner than this node's link can bring one of each stripe. */
    Duration get(long roundBytes) {
        return peakBytesPerNano == 0
                ? get()
                : Durations.min(MOST, Durations.max(get(), ofNanos((long) ((double) roundBytes / peakBytesPerNano))));
    }

    /** Told often while chunks are awaited, with the bytes that all links have brought. */
    void onInflow(long bytes, long nowNanos) {
        long nanosSince = nowNanos - sampledAtNanos;
        if (nanosSince >= SAMPLE.toNanos()) {
            // After a longer time the link has been idle, which says nothing of its speed.
            if (nanosSince < 4 * SAMPLE.toNanos()) {
                peakBytesPerNano = Math.max(peakBytesPerNano, (double) (bytes - sampledBytes) / (double) nanosSince);
            }
            sampledBytes = bytes;
            sampledAtNanos = nowNanos;
        }
    }

    /** The time between two chunks of a stripe. */
    void onGap(Duration gap) {
        usualGapNanos += (gap.toNanos() - usualGapNanos) / 16;
    }

    void onSecondCopy(int chunksInBlock) {
        nanos = Math.min((double) MOST.toNanos(), nanos * (1 + 1.0 / chunksInBlock));
    }

    void onBlock() {
        peakBytesPerNano *= KEPT_PER_BLOCK;
        nanos = Math.max((double) LEAST.toNanos(), nanos * KEPT_PER_BLOCK);
    }
}
