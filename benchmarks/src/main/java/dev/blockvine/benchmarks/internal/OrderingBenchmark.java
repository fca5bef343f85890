package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.scenarios.internal.processes.FabricNet;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * Measures each ordering engine, Blockvine's and Fabric's, in turn with the same client. Throughput is measured at full
 * load after a warm-up, and latency at a fixed rate.
 */
@Command(
        name = "ordering",
        showDefaultValues = true,
        description =
                "Transactions per second and latency of each ordering engine; beside Fabric's if FABRIC_HOME is set.")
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

    @Option(names = "--pace", description = "Transactions per second while latency is measured.")
    private int pace = 250;

    @Option(names = "--only", split = ",", description = "Any of ${COMPLETION-CANDIDATES}.")
    private List<Orderers.Kind> only = List.of(Orderers.Kind.values());

    /**
     * The figures of one engine.
     *
     * @param shareOfSignatureLimit the signature checks that this throughput needs, at one for each transaction on each
     *     orderer, as a fraction of the most that the machine can do
     */
    record Figures(
            int orderers,
            double transactionsPerSecond,
            double shareOfSignatureLimit,
            double p50Millis,
            double p99Millis) {}

    record Result(
            int transactionBytes,
            int batchCount,
            int batchTimeoutMillis,
            int pace,
            double verificationsPerSecond,
            Map<Orderers.Kind, Figures> engines) {}

    @Override
    Object run(Path folder) throws IOException, InterruptedException {
        if (transactionBytes < 1000
                || transactionBytes > 100_000
                || warmUpSeconds < 0
                || IntStream.of(batchCount, batchTimeoutMillis, window, seconds, pace)
                        .anyMatch(value -> value < 1)) {
            throw new SetupException(
                    "An option is out of range", "Give a size of 1,000 to 100,000 bytes, and other numbers above 0");
        }
        double limit = SignatureLimit.measure(transactionBytes);
        Map<Orderers.Kind, Figures> engines = new EnumMap<>(Orderers.Kind.class);
        for (Orderers.Kind kind : only) {
            if (kind.isFabrics() && FabricNet.find().isEmpty()) {
                System.err.println("FABRIC_HOME or the fabric-net script is missing, so " + kind + " is left out.");
                continue;
            }
            Path own = folder.resolve(kind.name());
            try (Orderers orderers = Orderers.start(kind, own, batchCount, ofMillis(batchTimeoutMillis))) {
                engines.put(kind, measure(orderers.network(), kind.orderers(), limit));
            }
            System.err.println(kind + ": " + engines.get(kind));
            Folders.delete(own);
        }
        return new Result(transactionBytes, batchCount, batchTimeoutMillis, pace, limit, engines);
    }

    private Figures measure(NetworkFolder network, int orderers, double limit) throws IOException {
        try (Load load = new Load(network)) {
            double rate = saturate(load, 2 * window).perSecond();
            for (double warmed = 0; warmed < warmUpSeconds; ) {
                Load.Outcome round = saturate(load, rate * ROUND_SECONDS);
                warmed += round.seconds();
                rate = round.perSecond();
            }
            rate = saturate(load, rate * seconds).perSecond();
            Load.Outcome even = load.run(load.sign(pace * seconds, transactionBytes), pace, Integer.MAX_VALUE);
            return new Figures(orderers, rate, rate * orderers / limit, even.p50Millis(), even.p99Millis());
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
