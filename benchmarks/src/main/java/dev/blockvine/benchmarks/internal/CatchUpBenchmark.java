package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;

import dev.blockvine.localnet.internal.Polling;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Four peers take blocks of 2 MB at full rate, and a fifth then catches up on them. Blockvine's have 128 MB of heap. */
final class CatchUpBenchmark {
    private static final int BYTES = 2_000_000;
    private static final int PEERS = 4;
    private static final int WINDOW = 4;

    /**
     * @param residentAtATenth the largest peer's megabytes when a tenth of the ledger is there
     * @param catchUpMegabytesPerSecond from the newcomer's first block to its last
     * @param catchUpSeconds from the start of its process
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
        try (BenchmarkNetwork rig = new BenchmarkNetwork(contender, folder, PEERS + 1, "-Xmx128m")) {
            rig.start(PEERS);
            try (BlockDriver pulse = new BlockDriver(rig)) {
                pulse.flatOut(BYTES, blocks / 10, BenchmarkNetwork.PATIENCE, WINDOW);
                double early = rig.residentMegabytes();
                BlockDriver.Outcome load = pulse.flatOut(BYTES, blocks - blocks / 10, ofHours(1), WINDOW);
                double late = rig.residentMegabytes();
                Progress.say(
                        "%.0f MB/s; resident %.0f MB, then %.0f MB", load.blocks() * 2 / load.seconds(), early, late);

                String newcomer = BenchmarkNetwork.peer(PEERS);
                long startNanos = System.nanoTime();
                rig.add(List.of(newcomer));
                Polling.until(
                        "the newcomer's first block",
                        BenchmarkNetwork.PATIENCE,
                        ofMillis(50),
                        () -> rig.height(newcomer) > 1);
                long from = rig.height(newcomer);
                long firstNanos = System.nanoTime();
                Polling.until(
                        "the newcomer's last block",
                        ofHours(1),
                        ofMillis(100),
                        () -> rig.height(newcomer) == pulse.height());
                long endNanos = System.nanoTime();
                return new Result(
                        blocks,
                        load.blocks() * (BYTES / 1e6) / load.seconds(),
                        early,
                        late,
                        (pulse.height() - from) * (BYTES / 1e6) / ((endNanos - firstNanos) / 1e9),
                        (endNanos - startNanos) / 1e9);
            }
        }
    }
}
