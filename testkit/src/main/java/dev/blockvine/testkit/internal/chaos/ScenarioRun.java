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

/** One run of a story. */
public final class ScenarioRun implements Scenario {
    static final String NO_FAULTS = "none";

    private static final int MAX_SHRINKING_RUNS = 100;

    private final long seed;
    private final IntPredicate faults;
    private final boolean real;
    private final RandomGenerator random;
    private Topology shape = Topology.DEFAULT;
    private PeerApplication.@Nullable Factory application;
    private @Nullable Replication<?> replication;
    private @Nullable Timeline timeline;
    private @Nullable ClusterBackend stage;
    private @Nullable RunningCluster play;

    /** What is tested. It fails by throwing. */
    public interface Story {
        void tell(ScenarioRun trial) throws Throwable;
    }

    /** @param faults which of the story's faults take place, by their numbers */
    public ScenarioRun(long seed, IntPredicate faults, boolean real) {
        this.seed = seed;
        this.faults = faults;
        this.real = real;
        this.random = new SplittableRandom(~seed);
    }

    /** Reads numbers apart by commas, or "none"; null stands for all. */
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

    /** Leaves out halves of the faults, then quarters and so on, for as long as the run fails in the same way. */
    public static RunOutcome shrink(Story story, RunOutcome failed) {
        RunOutcome least = failed;
        int runs = 0;
        for (int size = least.faults().size(); size > 0; size /= 2) {
            for (int from = 0; from < least.faults().size() && runs++ < MAX_SHRINKING_RUNS; ) {
                List<Integer> kept = least.faults().stream()
                        .map(RunOutcome.Injection::number)
                        .collect(Collectors.toCollection(ArrayList::new));
                kept.subList(from, Math.min(kept.size(), from + size)).clear();
                RunOutcome smaller = new ScenarioRun(failed.seed(), kept::contains, false).run(story);
                if (smaller.kind().equals(failed.kind())) {
                    least = smaller;
                } else {
                    from += size;
                }
            }
        }
        return least;
    }

    /** Has the run write down what a report shows. That does not change it. */
    public Timeline record() {
        timeline = new Timeline();
        return timeline;
    }

    public RunOutcome run(Story story) {
        Throwable failure = null;
        try {
            story.tell(this);
        } catch (Simulation.Failure e) {
            failure = e.getCause();
        } catch (OutOfMemoryError e) {
            throw e;
        } catch (Throwable e) {
            failure = e;
        } finally {
            if (stage != null) {
                failure = close(stage, failure);
            }
        }
        return play == null || stage == null
                ? new RunOutcome(seed, List.of(), 0, 0, 0, failure)
                : new RunOutcome(
                        seed,
                        play.schedule().injections(),
                        play.elapsed().toMillis(),
                        play.height(),
                        stage.clock().trace(),
                        failure);
    }

    /** Trouble with cleaning up does not hide what the story found. */
    private static @Nullable Throwable close(ClusterBackend stage, @Nullable Throwable failure) {
        try {
            stage.close();
            return failure;
        } catch (UncheckedIOException e) {
            return failure == null ? e : failure;
        }
    }

    @Override
    public Scenario orderers(int count) {
        return shape(new Topology(count, shape.peers(), shape.classic()));
    }

    @Override
    public Scenario organisations(int... peers) {
        return shape(new Topology(shape.orderers(), IntStream.of(peers).boxed().toList(), shape.classic()));
    }

    ScenarioRun shape(Topology next) {
        checkNotStarted();
        shape = next;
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
        stage = real ? ProcessBackend.create(shape, seed) : new SimulatedBackend(shape, seed, replication);
        play = new RunningCluster(stage, seed, faults, application, timeline);
        if (timeline != null) {
            timeline.watch(stage);
        }
        play.start();
        return play;
    }

    private void checkNotStarted() {
        if (stage != null) {
            throw new IllegalStateException("The network has been started already");
        }
    }
}
