package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.Polling;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/**
 * Measures catch-up. Four peers commit blocks of 2 MB at full rate, and then a fifth peer joins and fetches them.
 * Blockvine's peers have 128 MB of heap.
 */
final class CatchUpBenchmark {
    private static final int BYTES = 2_000_000;
    private static final int PEERS = 4;
    private static final int WINDOW = 4;

    /**
     * The figures of one run.
     *
     * @param residentAtATenth the largest resident size of a peer, in megabytes, after a tenth of the blocks
     * @param catchUpMegabytesPerSecond the rate from the joining peer's first block to its last
     * @param catchUpSeconds the time from the start of the joining peer's process to its last block
     */
    record Result(
            int blocks,
            double loadMegabytesPerSecond,
            double residentAtATenth,
            double residentAtTheEnd,
            double catchUpMegabytesPerSecond,
            double catchUpSeconds) {}

    private CatchUpBenchmark() {}

    static Result measure(Contender contender, int blocks, Path folder) throws IOException, InterruptedException {
        try (BenchmarkNetwork network = new BenchmarkNetwork(contender, folder, PEERS + 1, "-Xmx128m")) {
            network.start(PEERS);
            try (BlockDriver driver = new BlockDriver(network)) {
                driver.flatOut(BYTES, blocks / 10, BenchmarkNetwork.TIMEOUT, WINDOW);
                double early = network.residentMegabytes();
                BlockDriver.Outcome load = driver.flatOut(BYTES, blocks - blocks / 10, ofHours(1), WINDOW);
                double late = network.residentMegabytes();
                Progress.say(
                        "%.0f MB/s; resident %.0f MB, then %.0f MB", load.blocks() * 2 / load.seconds(), early, late);

                String joiningPeer = BenchmarkNetwork.peer(PEERS);
                long startNanos = System.nanoTime();
                network.add(List.of(joiningPeer));
                Polling.until(
                        "the newcomer's first block",
                        BenchmarkNetwork.TIMEOUT,
                        ofMillis(50),
                        () -> network.height(joiningPeer) > 1);
                long from = network.height(joiningPeer);
                long firstNanos = System.nanoTime();
                Polling.until(
                        "the newcomer's last block",
                        ofHours(1),
                        ofMillis(100),
                        () -> network.height(joiningPeer) == driver.height());
                long endNanos = System.nanoTime();
                return new Result(
                        blocks,
                        load.blocks() * (BYTES / 1e6) / load.seconds(),
                        early,
                        late,
                        (driver.height() - from) * (BYTES / 1e6) / ((endNanos - firstNanos) / 1e9),
                        (endNanos - startNanos) / 1e9);
            }
        }
    }
}
