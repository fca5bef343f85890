package dev.blockvine.runtime.internal;

import static java.time.Duration.ofNanos;

import java.time.Duration;
import java.util.random.RandomGenerator;

/**
 * Gives the delays between retries, of which there may be any number. Each delay is double the
 * last, up to a limit. A random part of up to a quarter is taken off, so that nodes do not retry in
 * step.
 */
public final class Backoff {
    private final long firstNanos;
    private final long limitNanos;
    private final RandomGenerator random;
    private long nextNanos;

    public Backoff(Duration first, Duration limit, RandomGenerator random) {
        this.limitNanos = limit.toNanos();
        this.firstNanos = Math.min(first.toNanos(), limitNanos);
        this.random = random;
        this.nextNanos = firstNanos;
    }

    public Duration next() {
        long waitNanos = nextNanos - random.nextLong(nextNanos / 4 + 1);
        nextNanos = Math.min(limitNanos, nextNanos * 2);
        return ofNanos(waitNanos);
    }

    public void reset() {
        nextNanos = firstNanos;
    }
}
