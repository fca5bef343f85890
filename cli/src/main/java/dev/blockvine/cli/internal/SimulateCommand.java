package dev.blockvine.cli.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.testkit.internal.chaos.RandomScenarios;
import dev.blockvine.testkit.internal.chaos.RunOutcome;
import dev.blockvine.testkit.internal.chaos.ScenarioFile;
import dev.blockvine.testkit.internal.chaos.ScenarioRun;
import dev.blockvine.testkit.internal.chaos.Timeline;
import dev.blockvine.testkit.internal.chaos.Topology;
import java.io.File;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
        name = "simulate",
        description =
                "Runs a whole network under faults in the simulator, and checks its invariants. A seed always gives the same run.",
        footer = {
            "%nExamples:",
            "  blockvine simulate --scenario crashes --runs 100",
            "  blockvine simulate --seed 7 --report run.html",
            "",
            "A scenario file:",
            "  version: 1",
            "  organisations: [4, 2]",
            "  duration: 30s",
            "  faults:",
            "    - {at: 2s, for: 10s, do: crash, nodes: leader.org1}",
            "    - {at: 5s, do: delay, nodes: [orderer0, peer1.org2], amount: 300ms}"
        })
final class SimulateCommand extends Subcommand {
    private static final int MAX_RUNS = 1_000_000;

    /**
     * The most failed runs that are shrunk, that is, repeated with fewer faults to find the ones that matter. Shrinking
     * one failed run takes many more runs.
     */
    private static final int MAX_SHRUNK = 5;

    @Option(names = "--seed", description = "The seed of the first run. Default: 1.")
    private long seed = 1;

    @Option(names = "--runs", description = "How many seeds to run, on all processors. Default: 1.")
    private int runs = 1;

    @Option(names = "--nodes", description = "How many peers a named scenario has, beside its orderers. Default: 6.")
    private @Nullable Integer nodes;

    @Option(
            names = "--scenario",
            paramLabel = "NAME|FILE",
            description = "mixed (the default), calm, network, crashes, clocks, disks, byzantine, or a YAML file.")
    private String scenario = RandomScenarios.MIXED;

    @Option(names = "--faults", paramLabel = "N,N|none", description = "Only these of the run's faults take place.")
    private @Nullable String faults;

    @Option(
            names = "--report",
            paramLabel = "FILE",
            description = "Writes an HTML page of the first run that fails, or else of the first.")
    private @Nullable Path report;

    @Option(names = "--json", description = "Prints one JSON object for each run.")
    private boolean json;

    @Option(names = "--verbose", description = "Shows the nodes' logs.")
    private boolean verbose;

    @Override
    void run(PrintWriter out) throws IOException, InterruptedException {
        checkRange("--runs", runs, 1, MAX_RUNS);
        checkRange("--seed", seed, 0, Long.MAX_VALUE - MAX_RUNS);
        ScenarioRun.Body body = body();
        IntPredicate enabled = ScenarioRun.parseFaults(faults);
        Logging.forSimulation(verbose);
        List<RunOutcome> failures = new ArrayList<>();
        ExecutorService pool =
                Executors.newFixedThreadPool(verbose ? 1 : Runtime.getRuntime().availableProcessors());
        try (ProgressBar bar = new ProgressBar(err(), runs)) {
            Queue<Future<RunOutcome>> pending = new ArrayDeque<>();
            for (int done = 0, begun = 0; done < runs; done++) {
                for (; begun < Math.min(runs, done + 256); begun++) {
                    ScenarioRun run = new ScenarioRun(seed + begun, enabled, false);
                    pending.add(pool.submit(() -> run.run(body)));
                }
                RunOutcome outcome = pending.remove().get();
                if (outcome.failure() != null) {
                    outcome = failures.size() < MAX_SHRUNK && !verbose ? ScenarioRun.shrink(body, outcome) : outcome;
                    failures.add(outcome);
                }
                print(out, outcome, bar);
                bar.show(done + 1, failures.isEmpty() ? "" : failures.size() + " failed");
            }
        } catch (ExecutionException e) {
            throw new IOException(
                    "A run could not be finished (" + e.getCause()
                            + "). Give it more heap with BLOCKVINE_JAVA_OPTS, or fewer nodes.",
                    e);
        } finally {
            pool.shutdownNow();
        }
        if (report != null) {
            ScenarioRun run = failures.isEmpty()
                    ? new ScenarioRun(seed, enabled, false)
                    : new ScenarioRun(
                            failures.get(0).seed(),
                            ScenarioRun.parseFaults(failures.get(0).faultNumbers()),
                            false);
            Timeline timeline = run.record();
            RunOutcome outcome = run.run(body);
            ReportPage.write(report, scenario, replay(outcome), outcome, timeline);
        }
        if (!failures.isEmpty()) {
            throw new IOException(failures.size() + " of " + runs + " runs failed.");
        }
        if (!json && runs > 1) {
            out.println("All " + runs + " runs passed, with seeds " + seed + " to " + (seed + runs - 1) + ".");
        }
    }

    private ScenarioRun.Body body() {
        if (RandomScenarios.names().contains(scenario)) {
            int peers = nodes == null ? 6 : nodes;
            checkRange("--nodes", peers, 1, Topology.MAX_PEERS);
            return RandomScenarios.named(scenario, peers);
        }
        if (!new File(scenario).isFile()) {
            throw new SetupException(
                    "There is no scenario \"" + scenario + "\"",
                    "Give a file, or one of " + String.join(", ", RandomScenarios.names()));
        }
        if (nodes != null) {
            throw new SetupException("--nodes does not apply to a file", "Set its key organisations");
        }
        return ScenarioFile.read(Path.of(scenario));
    }

    private void print(PrintWriter out, RunOutcome outcome, ProgressBar bar) {
        if (!json && outcome.failure() == null && runs > 1) {
            return;
        }
        bar.close();
        if (json) {
            Json.print(
                    out,
                    Json.object(
                            "seed", outcome.seed(),
                            "passed", outcome.failure() == null,
                            "failure", outcome.cause(),
                            "millis", outcome.millis(),
                            "height", outcome.height(),
                            "trace", HexFormat.of().toHexDigits(outcome.trace()),
                            "faults", outcome.faults(),
                            "replay", replay(outcome)));
        } else if (outcome.failure() != null) {
            outcome.report(replay(outcome)).lines().map(Text::safe).forEach(out::println);
            if (verbose) {
                outcome.failure().printStackTrace(err());
            }
        } else {
            outcome.faults().forEach(out::println);
            out.println("Seed " + outcome.seed() + " passed: every node is at height " + outcome.height() + " after "
                    + Durations.format(ofMillis(outcome.millis())) + ".");
        }
    }

    private String replay(RunOutcome outcome) {
        return "blockvine simulate --scenario "
                + (scenario.matches("[\\w./-]+") ? scenario : "'" + scenario.replace("'", "'\\''") + "'")
                + (nodes == null ? "" : " --nodes " + nodes) + " --seed " + outcome.seed() + " --faults "
                + outcome.faultNumbers();
    }
}
