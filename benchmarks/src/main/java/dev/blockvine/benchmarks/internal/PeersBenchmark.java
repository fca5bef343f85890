package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofSeconds;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;

/** Measures latency, idle traffic, redundant copies and failover among many peers. */
final class PeersBenchmark {
    private static final int SMALL = 10_000;

    private final BenchmarkNetwork network;
    private final BlockDriver driver;

    /**
     * The size of a run.
     *
     * @param scale the factor by which each measurement's duration is multiplied: 1 for the durations that the manual
     *     states, and less for a trial
     */
    record Setup(int peers, double scale) {
        int times(int count) {
            return Math.max(1, (int) (count * scale));
        }
    }

    /** The traffic on the sockets, in bytes per byte of block. */
    record Copies(double meanReceived, double mostReceived, double mostSent, double sentByOrdering) {}

    /**
     * The figures of one contender.
     *
     * @param idleKilobytesPerSecond the idle traffic of one peer, sent and received together
     */
    record Result(
            double p50Millis,
            double p99Millis,
            double idleKilobytesPerSecond,
            Copies of160Kb,
            Copies of2Mb,
            List<Double> killedMillis,
            List<Double> frozenMillis) {}

    private record Traffic(DoubleSummaryStatistics received, DoubleSummaryStatistics sent, double sentByOrdering) {}

    private PeersBenchmark(BenchmarkNetwork network, BlockDriver driver) {
        this.network = network;
        this.driver = driver;
    }

    static Result measure(Contender contender, Setup setup, Path folder) throws IOException, InterruptedException {
        try (BenchmarkNetwork network = new BenchmarkNetwork(contender, folder, setup.peers, "")) {
            network.start(setup.peers);
            try (BlockDriver driver = new BlockDriver(network)) {
                return new PeersBenchmark(network, driver).measure(contender, setup);
            }
        }
    }

    private Result measure(Contender contender, Setup setup) throws IOException, InterruptedException {
        Progress.say(
                "Warmed up with %d blocks",
                driver.flatOut(SMALL, Integer.MAX_VALUE, ofSeconds(setup.times(40)), 4)
                        .blocks());
        List<Double> latencies = driver.paced(SMALL, setup.times(120), 2).latenciesMillis();
        Progress.say(
                "Latency: p50 %.0f ms, p99 %.0f ms",
                BlockDriver.Outcome.percentile(latencies, 0.5), BlockDriver.Outcome.percentile(latencies, 0.99));

        Thread.sleep(ofSeconds(setup.times(10)).toMillis());
        int idleSeconds = setup.times(20);
        Traffic idle = traffic(() -> Thread.sleep(ofSeconds(idleSeconds).toMillis()));

        int medium = setup.times(25);
        Copies of160Kb = copies(traffic(() -> driver.paced(160_000, medium, 1)), 160_000.0 * medium);
        int large = setup.times(8);
        driver.flatOut(2_000_000, setup.times(4), BenchmarkNetwork.TIMEOUT, 1);
        Copies of2Mb = copies(
                traffic(() -> driver.flatOut(2_000_000, large, BenchmarkNetwork.TIMEOUT, 1)), 2_000_000.0 * large);
        Progress.say("%s, %s", of160Kb, of2Mb);

        List<Double> killed = new ArrayList<>();
        List<Double> frozen = new ArrayList<>();
        for (int i = 0; contender != Contender.FABRIC_DIRECT && i < setup.times(2); i++) {
            killed.add(gapAfter("KILL"));
            frozen.add(gapAfter("STOP"));
        }
        return new Result(
                BlockDriver.Outcome.percentile(latencies, 0.5),
                BlockDriver.Outcome.percentile(latencies, 0.99),
                (idle.received.getAverage() + idle.sent.getAverage()) / idleSeconds / 1000,
                of160Kb,
                of2Mb,
                killed,
                frozen);
    }

    /**
     * Sends the leader a signal and submits a block at once. Returns the milliseconds until every other peer has that
     * block.
     */
    private double gapAfter(String signal) throws IOException, InterruptedException {
        driver.paced(SMALL, 10, 2);
        String leader = network.leader();
        driver.forget(leader);
        network.signal(leader, signal);
        double millis = driver.paced(SMALL, 1, 1).seconds() * 1000;
        Progress.say("The gap after %s: %.0f ms", signal, millis);
        return millis;
    }

    private interface Step {
        void run() throws IOException, InterruptedException;
    }

    private Traffic traffic(Step step) throws IOException, InterruptedException {
        SocketCounters counters = network.counters();
        counters.start();
        try (counters) {
            step.run();

            counters.sample();
        }
        DoubleSummaryStatistics received = new DoubleSummaryStatistics();
        DoubleSummaryStatistics sent = new DoubleSummaryStatistics();
        for (String peer : network.peers()) {
            received.accept((double) counters.received(network.pid(peer)));
            sent.accept((double) counters.sent(network.pid(peer)));
        }
        return new Traffic(received, sent, (double) counters.sent(network.pid(BenchmarkNetwork.ORDERER)));
    }

    private static Copies copies(Traffic traffic, double payloadBytes) {
        return new Copies(
                traffic.received.getAverage() / payloadBytes,
                traffic.received.getMax() / payloadBytes,
                traffic.sent.getMax() / payloadBytes,
                traffic.sentByOrdering / payloadBytes);
    }
}
