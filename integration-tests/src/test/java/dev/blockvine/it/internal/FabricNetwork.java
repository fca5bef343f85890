package dev.blockvine.it.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.Seeks;
import dev.blockvine.cli.internal.network.NetworkFolder;
import dev.blockvine.cli.internal.network.NetworkPlan;
import dev.blockvine.node.internal.client.NodeClient;
import dev.blockvine.node.internal.client.Submitter;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.trust.internal.files.KeyFiles;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** A network written by {@code fabric-net}, in which Blockvine processes take the place of some of Fabric's peers. */
final class FabricNetwork implements AutoCloseable {
    private final Path root;
    private final Path script = Outside.shared("fabric-net");
    private final Map<String, Process> processes = new HashMap<>();
    private final Map<String, NodeClient> clients = new HashMap<>();
    private final NetworkFolder folder;

    FabricNetwork(Path root, String consensus) throws IOException, InterruptedException {
        this.root = root;
        String version = Cli.exec(new ProcessBuilder(
                        Outside.fabricHome().resolve("bin/orderer").toString(), "version"))
                .succeeded();
        assumeTrue(consensus.equals("raft") || !version.matches("(?s).*Version: v?2\\..*"), "Fabric 2 has no SmartBFT");
        fabricNet(
                "init",
                "--consensus",
                consensus,
                "--batch-count",
                "1",
                "--batch-timeout",
                "100ms",
                "--base-port",
                Integer.toString(freeBasePort()));
        folder = NetworkFolder.open(root);
    }

    private static int freeBasePort() {
        return IntStream.iterate(12_000, base -> base + 100)
                .limit(50)
                .filter(base -> IntStream.range(0, 3)
                        .flatMap(org -> IntStream.range(0, 40).map(i -> base + 1000 * org + i))
                        .allMatch(NetworkPlan::isFree))
                .findFirst()
                .orElseThrow();
    }

    NetworkFolder folder() {
        return folder;
    }

    List<String> orderers() {
        return folder.nodes().stream().filter(folder::isOrderer).toList();
    }

    void startFabric(List<String> nodes) throws IOException, InterruptedException {
        fabricNet("start", nodes.toArray(String[]::new));
    }

    void killFabric(String node) throws IOException, InterruptedException {
        fabricNet("stop", node);
    }

    /** Runs a Blockvine peer from the unedited core.yaml of that name, and waits until it answers. */
    void startBlockvine(String node, Map<String, String> environment) throws IOException {
        ProcessBuilder builder = Cli.launcher("peer", "--config", folder.config(node), "--join", folder.genesis());
        builder.environment().putAll(environment);
        processes.put(
                node,
                builder.redirectErrorStream(true)
                        .redirectOutput(ProcessBuilder.Redirect.appendTo(
                                folder.log(node).toFile()))
                        .start());
        await().atMost(ofMinutes(2)).ignoreExceptions().until(() -> status(node) != null);
    }

    /** As {@code kill -9}. */
    void killBlockvine(String node) throws InterruptedException {
        processes.remove(node).destroyForcibly().waitFor();
    }

    NodeClient client(String node) {
        return clients.computeIfAbsent(node, folder::connect);
    }

    ChannelStatus status(String node) throws IOException {
        return client(node).status().getChannels(0);
    }

    /** The newest block of any node, Fabric's or ours. */
    LedgerBlock newest(String node) throws IOException {
        return client(node).block("mychannel", Seeks.NEWEST);
    }

    /** Has {@code count} blocks ordered. */
    void order(int count) throws Exception {
        NodeClient user = client("peer0.org1");
        try (Submitter submitter = user.submitter(LedgerBlock.parse(KeyFiles.read(folder.genesis(), "genesis")))) {
            for (int i = 0; i < count; i++) {
                submitter.submit(List.of(user.transaction("mychannel", ByteString.copyFrom(new byte[1000]))
                        .sign()));
            }
        }
    }

    /** Waits until the ordering service has a leader of its own, and so makes block 1. */
    void awaitOrdering() {
        await().atMost(ofMinutes(1))
                .pollInterval(ofSeconds(1))
                .ignoreExceptions()
                .until(() -> {
                    order(1);
                    return true;
                });
    }

    private void fabricNet(String verb, String... args) throws IOException, InterruptedException {
        Cli.exec(new ProcessBuilder(Stream.concat(Stream.of(script.toString(), verb, root.toString()), Stream.of(args))
                        .toList()))
                .succeeded();
    }

    @Override
    public void close() throws IOException {
        clients.values().forEach(NodeClient::close);
        processes.values().forEach(process -> process.destroyForcibly().onExit().join());
        try {
            fabricNet("down");
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
