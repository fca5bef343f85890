package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.cli.internal.CliProgram;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.files.KeyFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Envelope;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Tests four BFT orderers as real processes. */
class BftProcessesTest {
    private static final String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    private NetworkFolder network;
    private NodeProcesses processes;
    private final ExecutorService background = Executors.newCachedThreadPool();
    private final List<Future<?>> tasks = new ArrayList<>();
    private final NavigableMap<Long, ByteString> delivered = new ConcurrentSkipListMap<>();
    /**
     * This is set when the orderers have been killed, so that the client stops waiting for transactions that may be
     * lost.
     */
    private final AtomicBoolean killed = new AtomicBoolean();

    private volatile boolean stopping;

    @BeforeEach
    void start() throws Exception {
        network = NetworkWriter.write(
                temp.resolve("net"),
                NetworkPlan.onFreePorts(new NetworkPlan.Ordering("BFT", 4, 10, ofMillis(50)), List.of(1, 1)));
        processes = new NodeProcesses(network, new CliProgram());
        processes.start(network.orderers());
    }

    @AfterEach
    void stop() throws Exception {
        stopping = true;
        background.shutdownNow();
        processes.stop(network.nodes());
    }

    private interface Step {
        void run(NodeClient client) throws Exception;
    }

    /** Repeats the step until the test is over, through any outage. */
    private void keepDoing(String node, Step step) {
        tasks.add(background.submit(() -> {
            try (NodeClient client = network.connect(node)) {
                await().pollInSameThread()
                        .forever()
                        .ignoreException(IOException.class)
                        .until(() -> {
                            while (!stopping) {
                                step.run(client);
                            }
                            return true;
                        });
            }
        }));
    }

    private void follow(NodeClient client) throws IOException {
        try (BlockReader blocks = client.read(CHANNEL, SeekInfos.OLDEST, SeekInfos.NEVER)) {
            while (!stopping) {
                LedgerBlock block = blocks.next(ofSeconds(5)).orElseThrow();
                assertThat(delivered.computeIfAbsent(block.number(), number -> block.hash()))
                        .as("block %d", block.number())
                        .isEqualTo(block.hash());
            }
        }
    }

    private void awaitMoreBlocks() {
        int before = delivered.size();
        await().atMost(ofMinutes(2)).until(() -> delivered.size() >= before + Seeds.size(15, 30));
    }

    private void kill(List<String> nodes) throws IOException {
        for (String node : nodes) {
            processes.find(node).orElseThrow().destroyForcibly();
        }
        for (String node : nodes) {
            await().until(() -> processes.find(node).isEmpty());
        }
    }

    private ChannelStatus status(String node) throws IOException {
        try (NodeClient client = network.connect(node)) {
            return client.status().getChannels(0);
        }
    }

    @Test
    void noDeliveredBlockIsLostOrChangedByKillingTheLeaderAndThenAll() throws Exception {
        LedgerBlock genesis = LedgerBlock.parse(KeyFiles.read(network.genesis(), "genesis"));
        network.orderers().forEach(orderer -> keepDoing(orderer, this::follow));
        keepDoing("peer0.org1", client -> {
            try (Submitter submitter = client.submitter(genesis)) {
                while (!stopping) {
                    int before = delivered.size();
                    submitter.submit(Stream.generate(
                                    () -> client.transaction(CHANNEL, ByteString.copyFrom(new byte[2000]))
                                            .sign())
                            .limit(100)
                            .toList());
                    await().pollInSameThread()
                            .pollInterval(ofMillis(5))
                            .forever()
                            .until(() -> delivered.size() > before + 5 || stopping || killed.getAndSet(false));
                }
            }
        });
        awaitMoreBlocks();
        String leaderAddress = await().until(() -> status("orderer0").getLeader(), address -> !address.isEmpty());
        String leader = network.orderers().stream()
                .filter(node -> network.read(node).address().toString().equals(leaderAddress))
                .findFirst()
                .orElseThrow();
        kill(List.of(leader));
        awaitMoreBlocks();
        processes.start(List.of(leader));
        awaitMoreBlocks();
        kill(network.orderers());
        killed.set(true);
        processes.start(network.orderers());
        awaitMoreBlocks();

        stopping = true;
        for (Future<?> task : tasks) {
            task.get();
        }
        for (String orderer : network.orderers()) {
            await().atMost(ofMinutes(1)).until(() -> status(orderer).getHeight() > delivered.lastKey());
            try (NodeClient client = network.connect(orderer)) {
                assertThat(client.block(CHANNEL, SeekInfos.at(delivered.lastKey()))
                                .hash())
                        .isEqualTo(delivered.lastEntry().getValue());
            }
            Cli.run("verify", network.home(orderer)).succeeded();
        }
        checkThatAFrozenOrdererHoldsNoClientUp();
    }

    @Test
    void channelsAreChangedAndJoinedWhileRunning() throws Exception {
        Path net = network.root();
        assertThat(Cli.run("channel", "batch", net, "--count", 2, "--timeout", "1s")
                        .succeeded())
                .contains("Block 1 of mychannel");
        Cli.run("channel", "batch", net, "--count", 2).failedInOneLine(1, "configured like that already");
        Path org1Admin = NetworkFolder.adminBeside(network.read("peer0.org1")).orElseThrow();
        Cli.run("channel", "remove-org", net, "--org", "Org2MSP", "--admin", "Org1MSP=" + org1Admin.resolve("msp"))
                .failedInOneLine(1, "/Channel/Application/Admins");
        Cli.run(
                        "channel",
                        "anchors",
                        net,
                        "--org",
                        "Org1MSP",
                        "--peer",
                        "127.0.0.1:1",
                        "--admin",
                        "Org1MSP=" + org1Admin.resolve("msp"))
                .succeeded();
        assertThat(Cli.run("submit", net, "--node", "orderer0", "--count", 4, "--wait")
                        .succeeded())
                .contains("in block 3", "in block 4");

        NetworkFolder foreign = NetworkWriter.write(
                temp.resolve("foreign"),
                NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(1)));
        Cli.run("channel", "join", net, "--block", foreign.genesis()).failedInOneLine(1, "400", "no valid member");
        Path second = temp.resolve("second.block");
        Files.write(
                second,
                renamed(LedgerBlock.parse(KeyFiles.read(network.genesis(), "genesis")), "second")
                        .toByteArray());
        Cli.run(
                        "channel",
                        "join",
                        net,
                        "--block",
                        second,
                        "--admin-tls",
                        network.read("orderer0").mspFolder().resolveSibling("tls"))
                .failedInOneLine(2, "client.crt");
        Path notAdmin = Files.createDirectory(temp.resolve("not-admin"));
        for (List<String> names : List.of(
                List.of("server.crt", "client.crt"),
                List.of("server.key", "client.key"),
                List.of("ca.crt", "ca.crt"))) {
            Files.copy(
                    network.read("orderer1").mspFolder().resolveSibling("tls").resolve(names.get(0)),
                    notAdmin.resolve(names.get(1)));
        }
        Cli.run("channel", "join", net, "--block", second, "--admin-tls", notAdmin)
                .failedInOneLine(1, "trusts this TLS key");
        assertThat(Cli.run("channel", "join", net, "--block", second).succeeded())
                .hasLineCount(4)
                .contains("orderer3 has joined");
        assertThat(Cli.run("channel", "list", net).succeeded()).contains("mychannel", "second", "consenter");
        assertThat(Cli.run("submit", net, "--channel", "second", "--data", "hello", "--wait")
                        .succeeded())
                .contains("in block 1");
        assertThat(Cli.run("channel", "join", net, "--node", "orderer0", "--block", second)
                        .succeeded())
                .contains("had joined already");
    }

    private void checkThatAFrozenOrdererHoldsNoClientUp() throws Exception {
        String pid = Long.toString(processes.find("orderer3").orElseThrow().pid());
        Cli.exec(new ProcessBuilder("sh", "-c", "kill -STOP \"$0\"", pid)).succeeded();
        try {
            assertThat(Cli.run("submit", network.root(), "--node", "orderer1", "--count", 600, "--wait")
                            .succeeded())
                    .hasLineCount(600);
        } finally {
            kill(List.of("orderer3"));
        }
    }

    /** Returns the genesis block of another channel with the same configuration. */
    private static ByteString renamed(LedgerBlock genesis, String channel) {
        ParsedEnvelope config = genesis.firstTransaction();
        ByteString payload = ParsedEnvelope.payload(
                config.header().toBuilder().setChannelId(channel).build(), config.signatureHeader(), config.data());
        return BlockDraft.of(
                        0,
                        ByteString.EMPTY,
                        List.of(Envelope.newBuilder()
                                .setPayload(payload)
                                .build()
                                .toByteString()),
                        0)
                .seal(List.of());
    }
}
