package dev.blockvine.simulator.internal;

import java.time.Duration;
import java.time.Instant;

/** A host's monotonic clock and its wall clock. Both may run fast or slow, and the wall clock may also be stepped. */
public final class HostClock {
    private final Simulation simulation;
    private double rate = 1;
    private long changedAtNanos;
    private long shownThenNanos;
    private Duration offset = Duration.ZERO;

    HostClock(Simulation simulation) {
        this.simulation = simulation;
    }

    /** Sets how many seconds the clocks count in one second of simulated time. */
    public void setRate(double rate) {
        shownThenNanos = nanos();
        changedAtNanos = simulation.nanos();
        this.rate = rate;
    }

    /** Moves the wall clock. */
    public void step(Duration by) {
        offset = offset.plus(by);
    }

    long nanos() {
        long passedNanos = simulation.nanos() - changedAtNanos;
        return shownThenNanos + (rate == 1 ? passedNanos : (long) (passedNanos * rate));
    }

    Instant now() {
        return Simulation.EPOCH.plusNanos(nanos()).plus(offset);
    }

    /** Returns the simulated time at which the monotonic clock will show {@code nanos}, at its present rate. */
    long whenItShows(long nanos) {
        long leftNanos = nanos - nanos();
        return simulation.nanos() + (rate == 1 ? leftNanos : (long) Math.ceil(leftNanos / rate));
    }
}
