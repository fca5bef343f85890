package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.Seeks;
import dev.blockvine.cli.internal.network.NetworkFolder;
import dev.blockvine.cli.internal.network.NetworkPlan;
import dev.blockvine.cli.internal.network.NetworkWriter;
import dev.blockvine.cli.internal.network.NodeProcesses;
import dev.blockvine.cli.internal.network.Polling;
import dev.blockvine.node.internal.client.NodeClient;
import dev.blockvine.node.internal.client.Submitter;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Chance;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.function.LongUnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;

/**
 * How many copies of each block reach a node, and leave ordering: bytes on the sockets per byte of block. Every node
 * is a process of its own, with mutual TLS and fsync. The benchmark itself reads no block while it measures.
 */
final class CopiesBenchmark {
    private static final String ORDERER = "orderer0";
    private static final String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;
    private static final Duration PATIENCE = ofMinutes(3);
    private static final Duration SAMPLE_INTERVAL = ofSeconds(1);

    private final Setup setup;
    private final NetworkFolder network;
    private final Map<String, NodeClient> clients = new LinkedHashMap<>();
    private final Map<String, Long> pids = new LinkedHashMap<>();
    private final RandomGenerator random = new SplittableRandom(1);

    /** One organisation of {@code peers}, and one transaction of {@code payloadBytes} per block. */
    record Setup(int peers, int payloadBytes, int warmUpBlocks, int blocks, double blocksPerSecond, boolean relay) {}

    record Result(
            Setup setup,
            long meanBlockBytes,
            double seconds,
            double meanReceived,
            double mostReceived,
            double sentByOrdering,
            double mostSentByAPeer) {}

    private CopiesBenchmark(Setup setup, NetworkFolder network) {
        this.setup = setup;
        this.network = network;
    }

    /** Runs a network in {@code folder}, which must be empty. */
    static Result run(Setup setup, Path folder) throws IOException, InterruptedException {
        NetworkFolder network = NetworkWriter.write(
                folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(setup.peers)));
        CopiesBenchmark benchmark = new CopiesBenchmark(setup, network);
        for (String peer : benchmark.peers()) {
            Files.writeString(
                    network.config(peer),
                    Files.readString(network.config(peer))
                            .replace("relay:\n    enabled: true", "relay:\n    enabled: " + setup.relay));
        }
        try (NodeProcesses.Running running = new NodeProcesses(network).runWhileOpen(network.nodes())) {
            for (String node : network.nodes()) {
                benchmark.pids.put(node, running.process(node).pid());
                benchmark.clients.put(node, network.connect(node));
            }
            return benchmark.measure();
        } finally {
            benchmark.clients.values().forEach(NodeClient::close);
        }
    }

    private Result measure() throws IOException, InterruptedException {
        Polling.until("full views and one leader", PATIENCE, SAMPLE_INTERVAL, () -> {
            List<ChannelStatus> statuses = statuses();
            return statuses.stream().allMatch(status -> status.getMembersCount() == setup.peers - 1)
                    && statuses.stream().filter(ChannelStatus::getLeading).count() == 1;
        });
        SocketCounters counters = new SocketCounters(pids.values());
        NodeClient user = client(peers().get(0));
        try (Submitter submitter = user.submitter(user.block(CHANNEL, Seeks.OLDEST))) {
            order(submitter, setup.warmUpBlocks, 1L + setup.warmUpBlocks, counters);
            Map<String, Long> received = perNode(counters::received);
            Map<String, Long> sent = perNode(counters::sent);
            long committed = status(peers().get(0)).getBlockBytesCommitted();
            long startNanos = System.nanoTime();
            order(submitter, setup.blocks, 1L + setup.warmUpBlocks + setup.blocks, counters);
            double seconds = (System.nanoTime() - startNanos) / 1e9;
            long bytes = status(peers().get(0)).getBlockBytesCommitted() - committed;
            DoubleSummaryStatistics in = copies(peers(), received, counters::received, bytes);
            return new Result(
                    setup,
                    bytes / setup.blocks,
                    seconds,
                    in.getAverage(),
                    in.getMax(),
                    copies(List.of(ORDERER), sent, counters::sent, bytes).getMax(),
                    copies(peers(), sent, counters::sent, bytes).getMax());
        }
    }

    /** Submits at an even pace, and returns with a fresh sample once every peer has the orderer's chain. */
    private void order(Submitter submitter, int blocks, long height, SocketCounters counters)
            throws IOException, InterruptedException {
        long startNanos = System.nanoTime();
        long sampledAtNanos = startNanos;
        for (int i = 0; i < blocks; i++) {
            TimeUnit.NANOSECONDS.sleep(startNanos + (long) (i * 1e9 / setup.blocksPerSecond) - System.nanoTime());
            submitter.submit(List.of(client(peers().get(0))
                    .transaction(CHANNEL, Chance.bytes(setup.payloadBytes, random))
                    .sign()));
            if (System.nanoTime() - sampledAtNanos > SAMPLE_INTERVAL.toNanos()) {
                counters.sample();
                sampledAtNanos = System.nanoTime();
            }
        }
        Polling.until("every peer to reach height " + height, PATIENCE, SAMPLE_INTERVAL, () -> {
            counters.sample();
            ByteString last = status(ORDERER).getLastHash();
            return statuses().stream()
                    .allMatch(status ->
                            status.getHeight() == height && status.getLastHash().equals(last));
        });
        counters.sample();
    }

    private DoubleSummaryStatistics copies(
            List<String> nodes, Map<String, Long> before, LongUnaryOperator counter, long bytes) {
        Map<String, Long> after = perNode(counter);
        return nodes.stream()
                .mapToDouble(
                        node -> (requireNonNull(after.get(node)) - requireNonNull(before.get(node))) / (double) bytes)
                .summaryStatistics();
    }

    private Map<String, Long> perNode(LongUnaryOperator counter) {
        return pids.entrySet().stream()
                .collect(Collectors.toMap(Map.Entry::getKey, node -> counter.applyAsLong(node.getValue())));
    }

    private List<ChannelStatus> statuses() throws IOException {
        List<ChannelStatus> statuses = new ArrayList<>();
        for (String peer : peers()) {
            statuses.add(status(peer));
        }
        return statuses;
    }

    private ChannelStatus status(String node) throws IOException {
        return client(node).status().getChannels(0);
    }

    private NodeClient client(String node) {
        return requireNonNull(clients.get(node));
    }

    private List<String> peers() {
        return network.nodes().stream().filter(node -> !network.isOrderer(node)).toList();
    }
}
