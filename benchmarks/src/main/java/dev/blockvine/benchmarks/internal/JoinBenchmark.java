package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.localnet.internal.Polling;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Receipt;
import dev.blockvine.node.Replica;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * Measures how long a new peer takes to join from a checkpoint. A solo orderer and two peers run in this JVM, with TLS
 * and fsync. Each joining peer is a new JVM, and has to reach the same state as those two.
 */
@Command(
        name = "join",
        description =
                "Times a new peer's join from a checkpoint on a short and a long chain, and moves a snapshot that is larger than its heap.")
final class JoinBenchmark extends Benchmark {
    /**
     * The number of slots in the {@link SlotFile} state. The benchmark measures joins at a short and at a long chain.
     * The short chain already writes every slot, so both chains end in the same state.
     */
    private static final int SLOTS = 100;

    private static final int IN_FLIGHT = 100;
    private static final int STATE_MEGABYTES = 16;
    private static final int HEAP_MEGABYTES = 128;

    @Option(
            names = "--blocks",
            description =
                    "Of the short chain, at least 100; the long one has ten times as many. Default: ${DEFAULT-VALUE}.")
    private int blocks = 10_000;

    @Option(names = "--tries", description = "Joins on each chain; the median counts. Default: ${DEFAULT-VALUE}.")
    private int tries = 5;

    /**
     * The join times at one chain length.
     *
     * @param replaySeconds the time of one join that replays the chain instead of using a checkpoint
     */
    record AtHeight(int blocks, List<Double> seconds, double medianSeconds, double replaySeconds, long stateChecksum) {}

    record Result(
            int stateMegabytes,
            AtHeight shortChain,
            AtHeight longChain,
            double ratio,
            int largeStateMegabytes,
            JoiningPeer.Result largeState) {}

    /** Turns logging off. The nodes run in the benchmark's own JVMs, whose standard output carries the result. */
    static void disableLogging() {
        ((ch.qos.logback.classic.Logger) LoggerFactory.getLogger(Logger.ROOT_LOGGER_NAME)).detachAndStopAllAppenders();
    }

    @Override
    Object run(Path folder) throws IOException, InterruptedException {
        if (blocks < SLOTS || blocks > 1_000_000 || tries < 1 || tries > 100) {
            throw new SetupException(
                    "--blocks or --tries is out of range", "Give 100 to 1,000,000 blocks, and 1 to 100 tries");
        }
        disableLogging();
        AtHeight shortChain;
        AtHeight longChain;
        try (Sources sources = new Sources(folder.resolve("small"), STATE_MEGABYTES, blocks)) {
            shortChain = measure(sources, blocks);
            longChain = measure(sources, 10 * blocks);
        }
        if (shortChain.stateChecksum != longChain.stateChecksum) {
            throw new IOException("The two chains do not end in the same state.");
        }
        try (Sources sources = new Sources(folder.resolve("large"), 4 * HEAP_MEGABYTES, SLOTS)) {
            sources.orderUpTo(SLOTS);
            return new Result(
                    STATE_MEGABYTES,
                    shortChain,
                    longChain,
                    longChain.medianSeconds / shortChain.medianSeconds,
                    4 * HEAP_MEGABYTES,
                    sources.admit(true));
        }
    }

    private AtHeight measure(Sources sources, int last) throws IOException, InterruptedException {
        sources.orderUpTo(last);
        List<Double> seconds = new ArrayList<>();
        for (int i = 0; i < tries; i++) {
            seconds.add(sources.admit(true).seconds());
        }
        JoiningPeer.Result replay = sources.admit(false);
        return new AtHeight(
                last, seconds, seconds.stream().sorted().toList().get(tries / 2), replay.seconds(), replay.checksum());
    }

    /** Runs the network that new peers join, with one transaction per block. */
    private static final class Sources implements AutoCloseable {
        private final NetworkFolder network;
        private final int megabytes;
        private final int interval;
        private final List<Runnable> stops = new ArrayList<>();
        private final List<Replica<Path>> replicas = new ArrayList<>();
        private int last;

        Sources(Path folder, int megabytes, int interval) throws IOException {
            this.network = NetworkWriter.write(
                    folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(3)));
            this.megabytes = megabytes;
            this.interval = interval;
            stops.add(LiveNode.start(network.read(BenchmarkNetwork.ORDERER), List.of(network.genesis()))::close);
            for (String name : List.of(BenchmarkNetwork.peer(0), BenchmarkNetwork.peer(1))) {
                Blockvine peer = Blockvine.builder()
                        .settings(network.config(name))
                        .submitAs(NetworkFolder.userBeside(network.read(name)).orElseThrow())
                        .start();
                stops.add(peer::close);
                replicas.add(peer.join(
                                Files.readAllBytes(network.genesis()),
                                SlotFile.replication(network.home(name).resolve("state"), megabytes, interval))
                        .join());
            }
        }

        void orderUpTo(int number) throws IOException, InterruptedException {
            Progress.say("Ordering up to block %d", number);
            Queue<CompletableFuture<Receipt>> open = new ArrayDeque<>();
            for (; last < number; last++) {
                open.add(replicas.get(0).channel().submit(SlotFile.transaction(last % SLOTS)));
                if (open.size() == IN_FLIGHT) {
                    open.remove().join();
                }
            }
            open.forEach(CompletableFuture::join);
            Polling.until(
                    "the checkpoint of block " + number,
                    BenchmarkNetwork.TIMEOUT,
                    ofMillis(100),
                    () -> replicas.stream()
                            .allMatch(replica ->
                                    replica.channel().status().checkpoint().orElse(0) == number));
        }

        JoiningPeer.Result admit(boolean fromCheckpoint) throws IOException, InterruptedException {
            JoiningPeer.Result result =
                    JoiningPeer.run(network, HEAP_MEGABYTES, megabytes, interval, last, fromCheckpoint);
            Progress.say("%s: %.2f s", fromCheckpoint ? "From the checkpoint" : "By replay", result.seconds());
            if (result.checksum() != replicas.get(0).query(SlotFile::checksum).join()
                    || result.firstBlock() != (fromCheckpoint ? last : 0)) {
                throw new IOException("The newcomer has another state, or began at block " + result.firstBlock() + ".");
            }
            return result;
        }

        @Override
        public void close() {
            stops.forEach(Runnable::run);
        }
    }
}
