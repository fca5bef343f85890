package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.node.Replication;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.PeerApplication;
import dev.blockvine.testkit.Scenario;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.IntPredicate;
import java.util.random.RandomGenerator;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** Runs a scenario once, with one seed and one selection of its faults. */
public final class ScenarioRun implements Scenario {
    static final String NO_FAULTS = "none";

    private static final int MAX_SHRINKING_RUNS = 100;

    private final long seed;
    private final IntPredicate faults;
    private final boolean real;
    private final RandomGenerator random;
    private Topology topology = Topology.DEFAULT;
    private PeerApplication.@Nullable Factory application;
    private @Nullable Replication<?> replication;
    private @Nullable Timeline timeline;
    private @Nullable ClusterBackend backend;
    private @Nullable RunningCluster cluster;

    /** The steps of a scenario, such as the body of a test method. They fail the run by throwing. */
    public interface Body {
        void run(ScenarioRun scenario) throws Throwable;
    }

    /**
     * Prepares a run.
     *
     * @param faults selects by number which of the scenario's faults are injected
     * @param real true to run real processes, and false to use the simulator
     */
    public ScenarioRun(long seed, IntPredicate faults, boolean real) {
        this.seed = seed;
        this.faults = faults;
        this.real = real;
        this.random = new SplittableRandom(~seed);
    }

    /** Parses comma-separated fault numbers or "none". Null selects all faults. */
    public static IntPredicate parseFaults(@Nullable String numbers) {
        if (numbers == null) {
            return number -> true;
        }
        if (!numbers.equals(NO_FAULTS)
                && !Pattern.compile(",").splitAsStream(numbers).allMatch(number -> number.matches("\\d{1,9}"))) {
            throw new SetupException(
                    "\"" + numbers + "\" is no list of faults", "Give their numbers, such as 2,5, or " + NO_FAULTS);
        }
        List<String> listed = List.of(numbers.split(",", -1));
        return number -> listed.contains(Integer.toString(number));
    }

    /**
     * Looks for a smaller set of faults with which the run fails in the same way. This method repeats the run without
     * each half of the faults, then without each quarter, and so on.
     */
    public static RunOutcome shrink(Body body, RunOutcome failed) {
        RunOutcome least = failed;
        int runs = 0;
        for (int size = least.faults().size(); size > 0; size /= 2) {
            for (int from = 0; from < least.faults().size() && runs++ < MAX_SHRINKING_RUNS; ) {
                List<Integer> kept = least.faults().stream()
                        .map(RunOutcome.Injection::number)
                        .collect(Collectors.toCollection(ArrayList::new));
                kept.subList(from, Math.min(kept.size(), from + size)).clear();
                RunOutcome smaller = new ScenarioRun(failed.seed(), kept::contains, false).run(body);
                if (smaller.kind().equals(failed.kind())) {
                    least = smaller;
                } else {
                    from += size;
                }
            }
        }
        return least;
    }

    /** Makes the run record a timeline for its report. Recording does not change the run. */
    public Timeline record() {
        timeline = new Timeline();
        return timeline;
    }

    public RunOutcome run(Body body) {
        Throwable failure = null;
        try {
            body.run(this);
        } catch (Simulation.Failure e) {
            failure = e.getCause();
        } catch (OutOfMemoryError e) {
            throw e;
        } catch (Throwable e) {
            failure = e;
        } finally {
            if (backend != null) {
                failure = close(backend, failure);
            }
        }
        return cluster == null || backend == null
                ? new RunOutcome(seed, List.of(), 0, 0, 0, failure)
                : new RunOutcome(
                        seed,
                        cluster.schedule().injections(),
                        cluster.elapsed().toMillis(),
                        cluster.height(),
                        backend.clock().trace(),
                        failure);
    }

    /**
     * Closes the backend, and returns the run's failure. An error while closing never hides the scenario's own failure.
     */
    private static @Nullable Throwable close(ClusterBackend backend, @Nullable Throwable failure) {
        try {
            backend.close();
            return failure;
        } catch (UncheckedIOException e) {
            return failure == null ? e : failure;
        }
    }

    @Override
    public Scenario orderers(int count) {
        return topology(new Topology(count, topology.peers(), topology.classic()));
    }

    @Override
    public Scenario organisations(int... peers) {
        return topology(
                new Topology(topology.orderers(), IntStream.of(peers).boxed().toList(), topology.classic()));
    }

    ScenarioRun topology(Topology next) {
        checkNotStarted();
        topology = next;
        return this;
    }

    @Override
    public Scenario application(PeerApplication.Factory factory) {
        checkNotStarted();
        application = factory;
        return this;
    }

    @Override
    public Scenario replicate(Replication<?> application) {
        checkNotStarted();
        if (real) {
            throw new UnsupportedOperationException(
                    "A replicated application needs the simulator, as real peers are other JVMs");
        }
        replication = application;
        return this;
    }

    @Override
    public RandomGenerator random() {
        return random;
    }

    @Override
    public RunningCluster start() {
        checkNotStarted();
        backend = real ? ProcessBackend.create(topology, seed) : new SimulatedBackend(topology, seed, replication);
        cluster = new RunningCluster(backend, seed, faults, application, timeline);
        if (timeline != null) {
            timeline.watch(backend);
        }
        cluster.start();
        return cluster;
    }

    private void checkNotStarted() {
        if (backend != null) {
            throw new IllegalStateException("The network has been started already");
        }
    }
}
