package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMinutes;

import com.google.gson.Gson;
import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Replica;
import dev.blockvine.node.Replication;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Runs a peer in its own JVM, which joins with an empty data folder and prints its measurements. */
final class JoiningPeer {
    static final String NAME = "peer2.org1";

    /**
     * The measurements of one join.
     *
     * @param seconds the time from the call of {@code join} until a query sees the last block
     * @param firstBlock the number of the oldest block in the peer's ledger
     * @param residentMegabytes the peak resident size of the peer's process
     */
    record Result(double seconds, long firstBlock, long checksum, long heapMegabytes, long residentMegabytes) {}

    private JoiningPeer() {}

    static Result run(
            NetworkFolder network,
            int heapMegabytes,
            int stateMegabytes,
            int interval,
            long lastBlock,
            boolean fromCheckpoint)
            throws IOException, InterruptedException {
        Path data = Files.createTempDirectory(network.root(), "newcomer");
        String json = OwnJvm.run(
                List.of("-Xmx" + heapMegabytes + "m"),
                JoiningPeer.class,
                network.root(),
                data,
                stateMegabytes,
                interval,
                lastBlock,
                fromCheckpoint);
        Folders.delete(data);
        return new Gson().fromJson(json, Result.class);
    }

    public static void main(String[] args) throws IOException {
        JoinBenchmark.disableLogging();
        NetworkFolder network = NetworkFolder.open(Path.of(args[0]));
        Path data = Path.of(args[1]);
        Replication<Path> slots =
                SlotFile.replication(data.resolve("state"), Integer.parseInt(args[2]), Integer.parseInt(args[3]));
        try (Blockvine node = Blockvine.builder()
                .settings(network.config(NAME))
                .dataFolder(data)
                .start()) {
            byte[] genesis = Files.readAllBytes(network.genesis());
            long startNanos = System.nanoTime();
            Replica<Path> replica = node.join(
                            genesis,
                            Boolean.parseBoolean(args[5]) ? slots.withJoinFromCheckpoint(ofMinutes(10)) : slots)
                    .join();
            long endNanos = replica.queryAfter(Long.parseLong(args[4]), state -> System.nanoTime())
                    .join();
            System.out.println(new Gson()
                    .toJson(new Result(
                            (endNanos - startNanos) / 1e9,
                            replica.channel().status().firstBlock(),
                            replica.query(SlotFile::checksum).join(),
                            Runtime.getRuntime().maxMemory() >> 20,
                            (long) BenchmarkNetwork.megabytesOf(
                                    ProcessHandle.current().pid(), "VmHWM:"))));
        }
    }
}
