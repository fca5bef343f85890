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
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.trust.internal.files.KeyFiles;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/** Upgrades a running BFT channel from the first release. Its four orderers are replaced one at a time, under load. */
class RollingUpgradeTest {
    private static final String CHANNEL = NetworkPlan.DEFAULT_CHANNEL;
    private static final String WARNING = "speaks version 1";

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    private final ExecutorService background = Executors.newSingleThreadExecutor();
    private NetworkFolder network;
    private NodeProcesses current;
    private volatile boolean stopping;

    @AfterEach
    void stop() throws Exception {
        stopping = true;
        background.shutdownNow();
        if (current != null) {
            current.stop(network.nodes());
        }
    }

    @Test
    void everyAcknowledgedTransactionIsOrderedOnceOnOneChain() throws Exception {
        String releasedJar = Outside.versionOne().resolve("blockvine.jar").toString();
        network = NetworkWriter.write(
                temp.resolve("net"),
                NetworkPlan.onFreePorts(new NetworkPlan.Ordering("BFT", 4, 10, ofMillis(50)), List.of(1)));
        current = new NodeProcesses(network, new CliProgram());
        new NodeProcesses(network, new CliProgram(), "", releasedJar).start(network.orderers());
        Future<List<ByteString>> load = background.submit(this::submitUntilStopped);
        awaitMoreBlocksAt(network.orderers());

        // The leader is replaced second, so that an old leader gets to lead a new orderer, and a new leader gets to
        // lead old ones. Each mixture of releases also has to order while one orderer is down.
        List<String> remaining = new ArrayList<>(List.of("orderer3", "orderer0", "orderer2", "orderer1"));
        while (!remaining.isEmpty()) {
            String orderer = remaining.remove(0);
            if (remaining.size() % 2 == 0) {
                current.find(orderer).orElseThrow().destroyForcibly();
            }
            current.stop(List.of(orderer));
            awaitMoreBlocksAt(othersThan(orderer));
            current.start(List.of(orderer));
            awaitMoreBlocksAt(network.orderers());
            await().atMost(ofSeconds(30)).until(() -> warningsOf(orderer) == remaining.size());
        }
        await().atMost(ofSeconds(30)).until(() -> warningsOf("orderer3") == 0);
        checkThatTheLeaderHandsOver();

        stopping = true;
        checkChains(load.get());
    }

    private void checkThatTheLeaderHandsOver() throws Exception {
        String address = status("orderer0").getLeader();
        String leader = network.orderers().stream()
                .filter(node -> network.read(node).address().toString().equals(address))
                .findFirst()
                .orElseThrow();
        current.stop(List.of(leader));
        awaitMoreBlocksAt(othersThan(leader));
        assertThat(othersThan(leader))
                .anyMatch(other -> logOf(other).contains("it is stopping"), "has heard that the leader stops");
        current.start(List.of(leader));
    }

    private void checkChains(List<ByteString> acknowledged) throws IOException {
        List<ByteString> ordered = new ArrayList<>();
        LedgerBlock last = null;
        try (NodeClient client = network.connect("orderer0");
                BlockReader blocks = client.read(CHANNEL, SeekInfos.at(1), SeekInfos.NEVER)) {
            while (ordered.size() < acknowledged.size()) {
                last = blocks.next(ofSeconds(30)).orElseThrow();
                ordered.addAll(last.items());
            }
        }
        assertThat(ordered).doesNotHaveDuplicates().containsAll(acknowledged);
        for (String orderer : network.orderers()) {
            long number = last.number();
            await().atMost(ofMinutes(1)).until(() -> status(orderer).getHeight() > number);
            try (NodeClient client = network.connect(orderer)) {
                assertThat(client.block(CHANNEL, SeekInfos.at(number)).hash()).isEqualTo(last.hash());
            }
            Cli.run("verify", network.home(orderer)).succeeded();
        }
    }

    /** Sends each batch until a quorum has taken it, and returns all transactions that were taken. */
    private List<ByteString> submitUntilStopped() throws Exception {
        List<ByteString> acknowledged = new ArrayList<>();
        LedgerBlock genesis = LedgerBlock.parse(KeyFiles.read(network.genesis(), "genesis"));
        try (NodeClient client = network.connect("peer0.org1");
                Submitter submitter = client.submitter(genesis)) {
            while (!stopping) {
                List<ByteString> batch = Stream.generate(
                                () -> client.transaction(CHANNEL, ByteString.copyFrom(new byte[2000]))
                                        .sign())
                        .limit(20)
                        .toList();
                await().pollInSameThread()
                        .atMost(ofMinutes(1))
                        .ignoreException(IOException.class)
                        .until(() -> {
                            submitter.submit(batch);
                            return true;
                        });
                acknowledged.addAll(batch);
            }
        }
        return acknowledged;
    }

    private void awaitMoreBlocksAt(List<String> orderers) throws IOException {
        long height = 0;
        for (String orderer : orderers) {
            height = Math.max(height, status(orderer).getHeight());
        }
        long wanted = height + 10;
        for (String orderer : orderers) {
            await().atMost(ofMinutes(1)).until(() -> status(orderer).getHeight() >= wanted);
        }
    }

    private List<String> othersThan(String orderer) {
        return network.orderers().stream()
                .filter(other -> !other.equals(orderer))
                .toList();
    }

    private long warningsOf(String orderer) throws IOException {
        return status(orderer).getWarningsList().stream()
                .filter(warning -> warning.contains(WARNING))
                .count();
    }

    private String logOf(String orderer) {
        try {
            return Files.readString(network.log(orderer));
        } catch (IOException e) {
            throw new AssertionError(e);
        }
    }

    private ChannelStatus status(String node) throws IOException {
        try (NodeClient client = network.connect(node)) {
            return client.status().getChannels(0);
        }
    }
}
