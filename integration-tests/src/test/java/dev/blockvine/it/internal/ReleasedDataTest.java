package dev.blockvine.it.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofMinutes;
import static java.util.concurrent.TimeUnit.MINUTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.blockvine.node.Application;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Replica;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;

/**
 * Tests that today's nodes open the data folders that the first release (d996912) wrote, find every block intact, and
 * go on ordering. The Kafka orderer's folder needs a broker, so {@link KafkaTest} opens that one.
 */
class ReleasedDataTest {
    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    /**
     * Checks each node's blocks on its disk, starts the nodes, and checks the blocks again as the nodes deliver them.
     */
    private static void openWhole(ReleasedNetwork network, String... nodes) throws IOException {
        for (String node : nodes) {
            assertThat(network.assertExportsEveryBlock(node)).isEmpty();
        }
        network.start(nodes);
        for (String node : nodes) {
            network.assertDeliversEveryBlock(node);
        }
    }

    @Test
    void theFileStoresOfASoloOrdererAPeerAndAPeerWithAWindowGoOn() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("solo", temp)) {
            openWhole(network, "orderer0", "peer0.org1", "peer1.org1");
            assertThat(network.status("peer0.org1").getFirstBlock()).isZero();
            // Block 3 is the newest config block, and this peer's ledger begins after it. So the peer has to take its
            // configuration from the config blocks that it keeps in configs/.
            assertThat(network.status("peer1.org1").getFirstBlock()).isGreaterThan(3);
            network.submit("new-1", "new-2");
            network.assertOrdered(10, "new-1", "new-2");
        }
    }

    @Test
    void anApplicationResumesFromItsSnapshotAndKeepsItsCheckpoint() throws Exception {
        List<Long> applied = new CopyOnWriteArrayList<>();
        try (ReleasedNetwork network = ReleasedNetwork.unpack("solo", temp)) {
            assertThat(network.assertExportsEveryBlock("peer2.org1")).isEmpty();
            network.start("orderer0");
            try (Blockvine peer = Blockvine.builder()
                    .settings(network.folder.config("peer2.org1"))
                    .start()) {
                Replica<String> replica = peer.join(Files.readAllBytes(network.folder.genesis()), words(applied))
                        .get(1, MINUTES);
                network.assertDeliversEveryBlock("peer2.org1");
                network.submit("tx-17", "tx-18");

                assertThat(replica.queryAfter(10, state -> state).get(1, MINUTES))
                        .isEqualTo(IntStream.rangeClosed(1, 18)
                                .mapToObj(i -> "tx-" + i + " ")
                                .collect(Collectors.joining()));
                assertThat(applied).containsExactly(9L, 9L, 10L, 10L);
                // A checkpoint needs the signatures of two peers, and the other peer is down. So the checkpoint that
                // this peer reports can come only from the signatures that the first release stored.
                await().atMost(ofMinutes(1))
                        .untilAsserted(
                                () -> assertThat(replica.channel().status().checkpoint())
                                        .hasValue(8));
            }
        }
    }

    /**
     * Returns the application that the first release ran. The application records in {@code applied} the block of each
     * transaction that it applies.
     */
    private static Replication<String> words(List<Long> applied) {
        Application<String> application = new Application<>() {
            @Override
            public String initialState() {
                return "";
            }

            @Override
            public String apply(String state, Transaction transaction) {
                applied.add(transaction.blockNumber());
                return state + new String(transaction.data(), UTF_8).strip() + " ";
            }
        };
        Codec<String> codec = new Codec<>() {
            @Override
            public void write(String state, OutputStream out) throws IOException {
                out.write(state.getBytes(UTF_8));
            }

            @Override
            public String read(InputStream in) throws IOException {
                return new String(in.readAllBytes(), UTF_8);
            }
        };
        return Replication.of("words", application, codec)
                .withInterval(4)
                .withCheckpoints(CheckpointPolicy.tolerating(1))
                .withPruning();
    }

    @Test
    void aJsonStoreGoesOn() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("json", temp)) {
            openWhole(network, "orderer0");
            network.submit("new-1", "new-2");
            network.assertOrdered(3, "new-1", "new-2");
        }
    }

    /** A ram store leaves no blocks behind, only a lock and a write-ahead log. */
    @Test
    void aRamStoreBeginsAgainInTheFolderThatItLeft() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("ram", temp)) {
            network.join("orderer0");
            assertThat(network.status("orderer0").getHeight()).isEqualTo(1);
            network.submit("new-1", "new-2");
            network.assertOrdered(1, "new-1", "new-2");
        }
    }

    @Test
    void bftOrdersTheProposalInItsWriteAheadLogAndAnOrdererCatchesUpToItsJoinBlock() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("bft", temp)) {
            openWhole(network, "orderer0", "orderer1", "orderer2");
            // Nobody submits these two transactions again, and only the write-ahead logs hold them.
            network.assertOrdered(5, "pending-1", "pending-2");
            // This orderer's folder holds only the config block that it was told to join with, and no ledger.
            network.start("orderer3");
            network.submit("new-1", "new-2");
            network.assertOrdered(6, "new-1", "new-2");
        }
    }

    @Test
    void raftCutsABlockFromTheRecordThatIsOnlyInItsLog() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("raft", temp)) {
            openWhole(network, "orderer0", "orderer1", "orderer2");
            network.submit("new-1");
            network.assertOrdered(6, "pending-1", "new-1");
        }
    }

    @Test
    void blocksOfAnOrdererWhoseCertificateIsNowRefusedStayReadable() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("refused-signer", temp)) {
            for (String node : List.of("orderer0", "peer0.org1")) {
                assertThat(network.assertExportsEveryBlock(node))
                        .contains("warning: block 1 passes only the rules of version 1");
            }
            network.start("peer0.org1");
            network.assertDeliversEveryBlock("peer0.org1");
        }
    }

    @Test
    void aChannelWhoseOrderersMspIsNowRefusedGoesOnWithAWarning() throws Exception {
        try (ReleasedNetwork network = ReleasedNetwork.unpack("refused-msp", temp)) {
            openWhole(network, "orderer0", "peer0.org1");
            network.submit("new-1", "new-2");
            network.assertOrdered(4, "new-1", "new-2");
            for (String node : List.of("orderer0", "peer0.org1")) {
                assertThat(network.status(node).getWarningsList())
                        .anyMatch(warning -> warning.contains("Fabric's nodes cannot follow"));
            }
        }
    }
}
