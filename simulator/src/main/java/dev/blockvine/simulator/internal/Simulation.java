package dev.blockvine.simulator.internal;

import static java.time.Duration.ofNanos;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BooleanSupplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Runs simulated hosts in simulated time, one event after another. A failure names the seed that replays it. */
public final class Simulation {
    /** The wall clock at the start of every simulation. */
    public static final Instant EPOCH = Instant.parse("2027-01-01T00:00:00Z");

    private final long seed;
    private final SplittableRandom random;
    private final EventQueue<Event> events = new EventQueue<>();
    private final List<Runnable> invariants = new ArrayList<>();
    private final SimulatedLinks links = new SimulatedLinks(this);
    private long nowNanos;
    private long trace;

    /** Thrown when an event or an invariant has thrown, with that exception as its cause. */
    public static final class Failure extends AssertionError {
        private static final long serialVersionUID = 1L;

        Failure(String message, Throwable cause) {
            super(message, cause);
        }
    }

    public Simulation(long seed) {
        this.seed = seed;
        this.random = new SplittableRandom(seed);
    }

    /** Adds a machine, which others reach under {@code name} on any port. */
    public Host addHost(String name) {
        Host host = new Host(this, name);
        links.attach(name, host);
        return host;
    }

    public SimulatedLinks links() {
        return links;
    }

    /** Returns the seeded generator, from which a scenario should make its random choices. */
    public RandomGenerator random() {
        return random;
    }

    public long nanos() {
        return nowNanos;
    }

    /**
     * Returns a running hash of the time of every event and the content of every message so far. Two runs with the same
     * seed have the same trace.
     */
    public long trace() {
        return trace;
    }

    /** Runs {@code invariant}, which throws if it is broken, after every event. */
    public void always(Runnable invariant) {
        invariants.add(invariant);
    }

    /** Schedules a step of the scenario. */
    public EventLoop.Scheduled after(Duration delay, Runnable step) {
        return at(nowNanos + delay.toNanos(), step);
    }

    public void run(Duration duration) {
        advance(duration, () -> false);
    }

    /**
     * Runs until {@code reached} holds, and returns how long that took.
     *
     * @throws AssertionError if it does not hold within {@code limit}
     */
    public Duration runUntil(String goal, Duration limit, BooleanSupplier reached) {
        long startNanos = nowNanos;
        if (!advance(limit, reached)) {
            throw new AssertionError("Seed " + seed + ": not reached within " + Durations.format(limit) + ": " + goal);
        }
        return ofNanos(nowNanos - startNanos);
    }

    EventLoop.Scheduled at(long dueNanos, Runnable task) {
        Event event = new Event(task);
        events.add(Math.max(dueNanos, nowNanos), event);
        return event;
    }

    RandomGenerator splitRandom() {
        return random.split();
    }

    void record(long value) {
        trace = Long.rotateLeft((trace ^ value) * 0x9E3779B97F4A7C15L, 29);
    }

    /** Runs for {@code duration} or until {@code stop} holds, and returns whether {@code stop} holds. */
    public boolean advance(Duration duration, BooleanSupplier stop) {
        long endNanos = nowNanos + duration.toNanos();
        while (!stop.getAsBoolean()) {
            long dueNanos = events.isEmpty() ? Long.MAX_VALUE : events.firstDueNanos();
            if (dueNanos > endNanos) {
                nowNanos = endNanos;
                return false;
            }
            Event event = events.removeFirst();
            if (event.task != null) {
                nowNanos = dueNanos;
                record(nowNanos);
                execute(event.task);
            }
        }
        return true;
    }

    private void execute(Runnable task) {
        try {
            task.run();
            invariants.forEach(Runnable::run);
        } catch (RuntimeException | AssertionError e) {
            throw new Failure("Seed " + seed + ", at " + Durations.format(ofNanos(nowNanos)) + ": " + e, e);
        }
    }

    private static final class Event implements EventLoop.Scheduled {
        private @Nullable Runnable task;

        Event(Runnable task) {
            this.task = task;
        }

        @Override
        public void cancel() {
            task = null;
        }
    }
}
