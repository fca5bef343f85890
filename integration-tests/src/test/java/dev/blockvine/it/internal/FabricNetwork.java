package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.scenarios.internal.processes.FabricNet;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;

/** A network written by {@code fabric-net}, in which Blockvine processes take the place of some of Fabric's peers. */
final class FabricNetwork implements AutoCloseable {
    private final Path root;
    private final FabricNet script = Outside.fabricNet();
    private final Map<String, Process> processes = new HashMap<>();
    private final Map<String, NodeClient> clients = new HashMap<>();
    private final NetworkFolder folder;

    FabricNetwork(Path root, String consensus, String mode) throws IOException, InterruptedException {
        this.root = root;
        boolean isFabric2 = isFabric2();
        assumeTrue(consensus.equals("raft") || !isFabric2, "Fabric 2 has no SmartBFT");
        folder = NetworkFolder.open(script.init(
                root,
                NetworkPlan::isFree,
                5,
                "--consensus",
                consensus,
                "--mode",
                mode,
                "--spare",
                "3",
                "--batch-count",
                "1",
                "--batch-timeout",
                "100ms"));
    }

    static boolean isFabric2() throws IOException, InterruptedException {
        return Cli.exec(command("orderer", "version")).succeeded().matches("(?s).*Version: v?2\\..*");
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

    /** Kills a Fabric node, as {@code kill -9} does. */
    void stopFabric(String node) throws IOException, InterruptedException {
        script.stop(root, List.of(node));
    }

    /** Runs one of Fabric's tools, and returns its output. */
    String tool(String name, Object... args) throws IOException, InterruptedException {
        return Cli.exec(command(name, args)).succeeded();
    }

    /** Runs the {@code peer} command against a node, as its organisation's admin. */
    String asAdmin(String node, Object... args) throws IOException, InterruptedException {
        ProcessBuilder builder = command("peer", args);
        builder.environment().put("FABRIC_LOGGING_SPEC", "warn");
        builder.environment().put("FABRIC_CFG_PATH", folder.home(node).toString());
        builder.environment()
                .put(
                        "CORE_PEER_MSPCONFIGPATH",
                        NetworkFolder.adminBeside(folder.read(node))
                                .orElseThrow()
                                .resolve("msp")
                                .toString());
        return Cli.exec(builder).succeeded();
    }

    private static ProcessBuilder command(String name, Object... args) {
        return new ProcessBuilder(
                Stream.concat(Stream.of(Outside.fabricHome().resolve("bin").resolve(name)), Stream.of(args))
                        .map(Object::toString)
                        .toList());
    }

    Path tlsRoots(String node) {
        return folder.read(node).mspFolder().resolveSibling("tls/ca.crt");
    }

    /** Sets a key in a node's settings file. */
    void set(String node, String key, Object value) throws IOException {
        YamlEdit.set(folder.config(node), key, value);
    }

    /**
     * Writes the genesis block again, with one value changed in the {@code Orderer} section of the channel's
     * configuration.
     */
    void setOrdering(String key, Object value) throws IOException, InterruptedException {
        FabricNet.setOrdering(root, Map.of(key, value));
    }

    /** Waits until each of the nodes, Fabric's or ours, has the block with that number. */
    void awaitBlock(List<String> nodes, long number) {
        for (String node : nodes) {
            await(node + " at block " + number)
                    .atMost(ofMinutes(4))
                    .pollInterval(ofMillis(500))
                    .ignoreExceptions()
                    .until(() -> newest(node).number() >= number);
        }
    }

    /** Has blocks ordered, and waits until the nodes' newest block is the orderer's newest. */
    void orderAndAwait(int count, int bytes, List<String> nodes) throws Exception {
        long last = newest("orderer0").number() + count;
        order(count, bytes);
        awaitBlock(List.of("orderer0"), last);
        awaitBlock(nodes, last);
        for (String node : nodes) {
            assertThat(newest(node).hash())
                    .as(node)
                    .isEqualTo(newest("orderer0").hash());
        }
    }

    /** Waits until exactly one of the nodes leads, and returns its name. */
    String awaitLeader(List<String> org) {
        return await("one leader among " + org)
                .atMost(ofMinutes(2))
                .until(() -> leaders(org), leaders -> leaders.size() == 1)
                .get(0);
    }

    List<String> leaders(List<String> org) throws IOException {
        List<String> leaders = new ArrayList<>();
        for (String node : org) {
            if (processes.containsKey(node)
                    ? status(node).getLeading()
                    : FabricNet.leads(folder.read(node).address())) {
                leaders.add(node);
            }
        }
        return leaders;
    }

    String osnadmin(String orderer, String verb, Object... args) throws IOException, InterruptedException {
        Endpoint admin =
                ((OrdererFile) folder.read(orderer)).admin().orElseThrow().address();
        return tool(
                "osnadmin",
                Stream.concat(Stream.of("channel", verb, "-o", admin), Stream.of(args))
                        .toArray());
    }

    /**
     * Runs a Blockvine node from the settings that were written for the Fabric node of that name, and waits until it
     * answers. The caller still has to join an orderer to the channel.
     */
    void startBlockvine(String node, Map<String, String> environment) throws IOException {
        startBlockvine(node, environment, folder.genesis());
    }

    void startBlockvine(String node, Map<String, String> environment, Path join) throws IOException {
        ProcessBuilder builder = folder.isOrderer(node)
                ? Cli.launcher("orderer", "--config", folder.config(node))
                : Cli.launcher("peer", "--config", folder.config(node), "--join", join, "--verbose");
        builder.environment().putAll(environment);
        processes.put(
                node,
                builder.redirectErrorStream(true)
                        .redirectOutput(ProcessBuilder.Redirect.appendTo(
                                folder.log(node).toFile()))
                        .start());
        await().atMost(ofMinutes(2)).ignoreExceptions().until(() -> client(node).status() != null);
    }

    /** Kills a Blockvine node, as {@code kill -9} does. */
    void killBlockvine(String node) throws InterruptedException {
        processes.remove(node).destroyForcibly().waitFor();
    }

    NodeClient client(String node) {
        return clients.computeIfAbsent(node, folder::connect);
    }

    ChannelStatus status(String node) throws IOException {
        return client(node).status().getChannels(0);
    }

    /** Returns the newest block of any node, Fabric's or ours. */
    LedgerBlock newest(String node) throws IOException {
        return client(node).block("mychannel", SeekInfos.NEWEST);
    }

    /** Has {@code count} blocks ordered. */
    void order(int count) throws Exception {
        order(count, 1000);
    }

    void order(int count, int bytes) throws Exception {
        NodeClient user = client("peer0.org1");
        try (Submitter submitter = user.submitter(client("orderer0")
                .block("mychannel", SeekInfos.at(newest("orderer0").lastConfig())))) {
            for (int i = 0; i < count; i++) {
                submitter.submit(List.of(user.transaction("mychannel", ByteString.copyFrom(new byte[bytes]))
                        .sign()));
            }
        }
    }

    /** Has a config block ordered, with every admin's signature. */
    void reconfigure(ChannelPlan.Edit edit) throws Exception {
        NodeClient client = client("orderer0");
        LedgerBlock newest = newest("orderer0");
        ChannelConfig config = client.configAt(newest);
        ChannelPlan plan = new ChannelPlan(config);
        edit.apply(plan);
        try (Submitter submitter = client.submitter(newest)) {
            submitter.submit(List.of(client.update(config, plan.group(), admins(config.trust()))));
        } catch (IOException e) {
            // A SmartBFT orderer refuses the update if the update has already been applied.
            assertThat(e).hasMessageContaining("error applying config update");
        }
        await().atMost(ofMinutes(1))
                .until(() -> client.configAt(newest("orderer0")).sequence() == config.sequence() + 1);
    }

    List<SigningIdentity> admins(Trust trust) {
        return Stream.of("orderer0", "peer0.org1", "peer0.org2")
                .map(folder::read)
                .map(node -> node.signer(
                        NetworkFolder.adminBeside(node).orElseThrow().resolve("msp"), "admin", trust))
                .toList();
    }

    /** Waits until the ordering service has elected its leader and made block 1. */
    void awaitOrdering() {
        await().atMost(ofMinutes(1))
                .pollInterval(ofSeconds(1))
                .ignoreExceptions()
                .until(() -> {
                    order(1);
                    return true;
                });
        awaitBlock(List.of("orderer0"), 1);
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
