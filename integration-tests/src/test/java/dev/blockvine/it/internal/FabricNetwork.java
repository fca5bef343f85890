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
import dev.blockvine.node.internal.settings.OrdererFile;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.testkit.internal.FabricNet;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A network written by {@code fabric-net}, in which Blockvine processes take the place of some of Fabric's peers. */
final class FabricNetwork implements AutoCloseable {
    private final Path root;
    private final FabricNet script = new FabricNet(Outside.shared("fabric-net"));
    private final Map<String, Process> processes = new HashMap<>();
    private final Map<String, NodeClient> clients = new HashMap<>();
    private final NetworkFolder folder;

    FabricNetwork(Path root, String consensus, String mode) throws IOException, InterruptedException {
        this.root = root;
        String version = tool("orderer", "version");
        assumeTrue(consensus.equals("raft") || !version.matches("(?s).*Version: v?2\\..*"), "Fabric 2 has no SmartBFT");
        folder = NetworkFolder.open(script.init(
                root,
                NetworkPlan::isFree,
                "--consensus",
                consensus,
                "--mode",
                mode,
                "--batch-count",
                "1",
                "--batch-timeout",
                "100ms"));
    }

    NetworkFolder folder() {
        return folder;
    }

    List<String> orderers() {
        return folder.orderers();
    }

    void startFabric(List<String> nodes) throws IOException, InterruptedException {
        script.start(root, nodes);
    }

    /** Runs one of Fabric's tools, and returns its output. */
    String tool(String name, Object... args) throws IOException, InterruptedException {
        return Cli.exec(new ProcessBuilder(Stream.concat(
                                Stream.of(Outside.fabricHome().resolve("bin").resolve(name)), Stream.of(args))
                        .map(Object::toString)
                        .toList()))
                .succeeded();
    }

    String osnadmin(String orderer, String verb, Object... args) throws IOException, InterruptedException {
        Endpoint admin =
                ((OrdererFile) folder.read(orderer)).admin().orElseThrow().address();
        return tool(
                "osnadmin",
                Stream.concat(Stream.of("channel", verb, "-o", admin), Stream.of(args))
                        .toArray());
    }

    /** Runs a Blockvine node from the unedited settings of that name, and waits until it answers. An orderer has yet to be joined. */
    void startBlockvine(String node, Map<String, String> environment) throws IOException {
        ProcessBuilder builder = folder.isOrderer(node)
                ? Cli.launcher("orderer", "--config", folder.config(node))
                : Cli.launcher("peer", "--config", folder.config(node), "--join", folder.genesis());
        builder.environment().putAll(environment);
        processes.put(
                node,
                builder.redirectErrorStream(true)
                        .redirectOutput(ProcessBuilder.Redirect.appendTo(
                                folder.log(node).toFile()))
                        .start());
        await().atMost(ofMinutes(2)).ignoreExceptions().until(() -> client(node).status() != null);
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
        try (Submitter submitter = user.submitter(client("orderer0")
                .block("mychannel", Seeks.at(newest("orderer0").lastConfig())))) {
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

    @Override
    public void close() throws IOException {
        clients.values().forEach(NodeClient::close);
        processes.values().forEach(process -> process.destroyForcibly().onExit().join());
        try {
            script.stop(root, List.of());
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
