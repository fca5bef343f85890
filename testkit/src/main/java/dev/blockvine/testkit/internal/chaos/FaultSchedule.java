package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofNanos;

import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.Fault;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;

/** Tracks the faults of one run, which are numbered from 1 in the order in which the scenario injects them. */
public final class FaultSchedule {
    /** The undo action of a one-off fault, which is over as soon as it has begun. */
    public static final Runnable OVER = () -> {};

    private final Simulation clock;
    private final IntPredicate enabled;
    private final List<RunOutcome.Injection> injections = new ArrayList<>();

    /** The undo action of each active fault, by the fault's index in {@code injections}. */
    private final NavigableMap<Integer, Runnable> active = new TreeMap<>();

    private int offered;

    FaultSchedule(Simulation clock, IntPredicate enabled) {
        this.clock = clock;
        this.enabled = enabled;
    }

    /**
     * Begins a fault, unless this run skips the fault with that number.
     *
     * @param lasting how long the fault lasts, or null if it lasts until {@link #heal}
     */
    void inject(Fault fault, @Nullable Duration lasting) {
        if (!enabled.test(++offered)) {
            return;
        }
        int place = injections.size();
        injections.add(new RunOutcome.Injection(offered, fault.description(), millis(), -1));
        Runnable undo = fault.begin();
        active.put(place, undo);
        if (undo.equals(OVER)) {
            end(place);
        }
        if (lasting != null) {
            clock.after(lasting, () -> end(place));
        }
    }

    void heal() {
        List.copyOf(active.descendingKeySet()).forEach(this::end);
    }

    List<RunOutcome.Injection> injections() {
        return injections.stream()
                .map(fault -> fault.toMillis() < 0 ? ended(fault) : fault)
                .toList();
    }

    private void end(int place) {
        Runnable undo = active.remove(place);
        if (undo != null) {
            injections.set(place, ended(injections.get(place)));
            undo.run();
        }
    }

    private RunOutcome.Injection ended(RunOutcome.Injection fault) {
        return new RunOutcome.Injection(fault.number(), fault.description(), fault.fromMillis(), millis());
    }

    private long millis() {
        return ofNanos(clock.nanos()).toMillis();
    }
}
