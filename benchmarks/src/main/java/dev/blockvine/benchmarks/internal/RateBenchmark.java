package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofSeconds;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Measures the highest rate at which every peer keeps up with blocks of 160 KB. */
final class RateBenchmark {
    private static final int BYTES = 160_000;

    /**
     * The limits on blocks in flight that the benchmark tries. Each contender's best result counts. Several are tried
     * because Fabric's gossip pushes blocks while few are in flight, and switches to fetching ranges of blocks (state
     * transfer) when many are.
     */
    private static final List<Integer> WINDOWS = List.of(8, 64, 512);

    private RateBenchmark() {}

    static double blocksPerSecond(Contender contender, PeersBenchmark.Setup setup, Path folder)
            throws IOException, InterruptedException {
        try (BenchmarkNetwork network = new BenchmarkNetwork(contender, folder, setup.peers(), "")) {
            network.start(setup.peers());
            try (BlockDriver driver = new BlockDriver(network)) {
                driver.flatOut(BYTES, Integer.MAX_VALUE, ofSeconds(setup.times(20)), WINDOWS.get(0));
                double best = 0;
                for (int window : WINDOWS) {
                    BlockDriver.Outcome outcome =
                            driver.flatOut(BYTES, Integer.MAX_VALUE, ofSeconds(setup.times(15)), window);
                    Progress.say(
                            "%.1f blocks per second with %d under way", outcome.blocks() / outcome.seconds(), window);
                    best = Math.max(best, outcome.blocks() / outcome.seconds());
                }
                return best;
            }
        }
    }
}
