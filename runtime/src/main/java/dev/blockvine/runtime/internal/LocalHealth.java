package dev.blockvine.runtime.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import java.time.Duration;

/**
 * Estimates how much time this node has lately lost to pauses and overload, from how late its
 * timers run. Other nodes may seem silent only because this node was not running. So callers add
 * the lost time to their timeouts before they suspect another node. The idea is from the Lifeguard
 * paper.
 */
public final class LocalHealth {
    private static final Duration TICK = ofMillis(500);
    private static final Duration NOISE = ofMillis(50);
    private static final Duration MAX_LOST = ofSeconds(30);

    /** The fraction of the lost time that is kept at each tick, so that the estimate halves in five seconds. */
    private static final double KEPT = 0.93;

    private final EventLoop loop;
    private long dueAtNanos;
    private long lostNanos;

    public LocalHealth(EventLoop loop) {
        this.loop = loop;
    }

    public void start() {
        dueAtNanos = loop.nanos() + TICK.toNanos();
        loop.schedule(TICK, () -> {
            lostNanos = (long) (lost().toNanos() * KEPT);
            start();
        });
    }

    public Duration lost() {
        return Durations.min(MAX_LOST, ofNanos(lostNanos + Math.max(0, loop.nanos() - dueAtNanos - NOISE.toNanos())));
    }
}
