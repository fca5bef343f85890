package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofSeconds;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** The highest rate at which every peer keeps up with blocks of 160 KB. */
final class RateBenchmark {
    private static final int BYTES = 160_000;

    /** Fabric's gossip pushes while few blocks are under way, and falls back on state transfer with many. Each contender gets its best. */
    private static final List<Integer> WINDOWS = List.of(8, 64, 512);

    private RateBenchmark() {}

    static double blocksPerSecond(Contender contender, PeersBenchmark.Setup setup, Path folder)
            throws IOException, InterruptedException {
        try (BenchmarkNetwork rig = new BenchmarkNetwork(contender, folder, setup.peers(), "")) {
            rig.start(setup.peers());
            try (BlockDriver pulse = new BlockDriver(rig)) {
                pulse.flatOut(BYTES, Integer.MAX_VALUE, ofSeconds(setup.times(20)), WINDOWS.get(0));
                double best = 0;
                for (int window : WINDOWS) {
                    BlockDriver.Outcome outcome =
                            pulse.flatOut(BYTES, Integer.MAX_VALUE, ofSeconds(setup.times(15)), window);
                    Progress.say(
                            "%.1f blocks per second with %d under way", outcome.blocks() / outcome.seconds(), window);
                    best = Math.max(best, outcome.blocks() / outcome.seconds());
                }
                return best;
            }
        }
    }
}
