package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.testkit.internal.FabricNet;
import dev.blockvine.testkit.internal.local.NetworkFolder;
import dev.blockvine.testkit.internal.local.NetworkPlan;
import dev.blockvine.testkit.internal.local.NetworkWriter;
import dev.blockvine.testkit.internal.local.NodeProcesses;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalDouble;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * Four BFT orderers, ours and Fabric's, one system after the other, from the same kind of folder and under the same
 * client. Each is measured at full load after a warm-up, and then both at one even pace that the slower can bear.
 */
@Command(
        name = "ordering",
        showDefaultValues = true,
        description =
                "Transactions per second and latency of four BFT orderers; beside SmartBFT if FABRIC_HOME is set.")
final class OrderingBenchmark extends Benchmark {
    private static final int ROUND_SECONDS = 10;

    @Option(names = "--size", description = "Bytes per transaction.")
    private int transactionBytes = 3200;

    @Option(names = "--batch-count", description = "The most transactions in a block.")
    private int batchCount = 500;

    @Option(names = "--batch-timeout", description = "In milliseconds.")
    private int batchTimeoutMillis = 100;

    @Option(names = "--window", description = "At full load, the most transactions under way.")
    private int window = 3000;

    @Option(names = "--warm-up", description = "Seconds at full load before the measurement.")
    private int warmUpSeconds = 120;

    @Option(names = "--seconds", description = "The length of each measurement.")
    private int seconds = 20;

    /** @param shareOfSignatureLimit the part of the machine's verifications that one check per transaction and orderer takes */
    record Figures(
            double transactionsPerSecond,
            double shareOfSignatureLimit,
            double pacedPerSecond,
            double p50Millis,
            double p99Millis) {}

    record Result(
            int transactionBytes,
            int batchCount,
            int batchTimeoutMillis,
            double verificationsPerSecond,
            @Nullable Figures smartBft,
            Figures blockvine,
            @Nullable Double ratio) {}

    @Override
    Object run(Path folder) throws IOException, InterruptedException {
        if (transactionBytes < 1000
                || transactionBytes > 100_000
                || batchCount < 1
                || batchTimeoutMillis < 1
                || window < 1
                || warmUpSeconds < 0
                || seconds < 1) {
            throw new SetupException(
                    "An option is out of range", "Give a size of 1,000 to 100,000 bytes, and other numbers above 0");
        }
        double limit = SignatureLimit.measure(transactionBytes);
        Figures fabric = null;
        NetworkFolder ours;
        Optional<FabricNet> script = FabricNet.find();
        if (script.isPresent()) {
            String[] options = {
                "--consensus",
                "bft",
                "--batch-count",
                Integer.toString(batchCount),
                "--batch-timeout",
                batchTimeoutMillis + "ms"
            };
            NetworkFolder theirs =
                    NetworkFolder.open(script.get().init(folder.resolve("fabric"), NetworkPlan::isFree, 4, options));
            try {
                script.get().start(theirs.root(), theirs.orderers());
                fabric = measure(theirs, limit, OptionalDouble.empty());
            } finally {
                script.get().stop(theirs.root(), List.of());
            }
            ours = NetworkFolder.open(script.get().init(folder.resolve("blockvine"), NetworkPlan::isFree, 4, options));
        } else {
            System.err.println("FABRIC_HOME or the fabric-net script is missing, so only Blockvine is measured.");
            ours = NetworkWriter.write(
                    folder,
                    NetworkPlan.onFreePorts(
                            new NetworkPlan.Ordering(PbftProvider.TYPE, 4, batchCount, ofMillis(batchTimeoutMillis)),
                            List.of(1)));
        }
        NodeProcesses.Running running = new NodeProcesses(ours).runWhileOpen(ours.orderers());
        try (running) {
            Figures blockvine = measure(
                    ours, limit, fabric == null ? OptionalDouble.empty() : OptionalDouble.of(fabric.pacedPerSecond));
            return new Result(
                    transactionBytes,
                    batchCount,
                    batchTimeoutMillis,
                    limit,
                    fabric,
                    blockvine,
                    fabric == null ? null : blockvine.transactionsPerSecond / fabric.transactionsPerSecond);
        }
    }

    /** @param pace for the latency; if empty, half of this system's own rate */
    private Figures measure(NetworkFolder network, double limit, OptionalDouble pace) throws IOException {
        try (Load load = new Load(network)) {
            double rate = saturate(load, 2 * window).perSecond();
            for (double warmed = 0; warmed < warmUpSeconds; ) {
                Load.Outcome round = saturate(load, rate * ROUND_SECONDS);
                warmed += round.seconds();
                rate = round.perSecond();
            }
            rate = saturate(load, rate * seconds).perSecond();
            double paced = pace.orElse(rate / 2);
            Load.Outcome even =
                    load.run(load.sign((int) Math.ceil(paced * seconds), transactionBytes), paced, Integer.MAX_VALUE);
            return new Figures(
                    rate, rate * network.orderers().size() / limit, paced, even.p50Millis(), even.p99Millis());
        }
    }

    private Load.Outcome saturate(Load load, double transactions) throws IOException {
        Load.Outcome outcome =
                load.run(load.sign((int) Math.ceil(transactions), transactionBytes), Double.POSITIVE_INFINITY, window);
        System.err.printf(
                Locale.ROOT, "%.0f transactions per second for %.1f s%n", outcome.perSecond(), outcome.seconds());
        return outcome;
    }
}
