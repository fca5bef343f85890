package dev.blockvine.it.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.LedgerBlock;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.hyperledger.fabric.client.CloseableIterator;
import org.hyperledger.fabric.client.FileCheckpointer;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.peer.FilteredBlock;
import org.hyperledger.fabric.protos.peer.TxValidationCode;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Checks that Fabric's official Java client reads block events from a Blockvine peer. */
@Timeout(120)
class GatewayEventsTest {
    @TempDir
    Path temp;

    private static void order(NodeClient user, int blocks) throws IOException {
        LedgerBlock newest = user.block("mychannel", SeekInfos.NEWEST);
        try (Submitter submitter = user.submitter(newest)) {
            for (int i = 0; i < blocks; i++) {
                submitter.submit(List.of(user.transaction("mychannel", ByteString.copyFrom(new byte[100_000]))
                        .sign()));
            }
        }
        await().atMost(ofMinutes(1))
                .until(() -> user.block("mychannel", SeekInfos.NEWEST).number() == newest.number() + blocks);
    }

    private static List<Long> take(GatewayClient client, Path file, int count) throws IOException {
        List<Long> numbers = new ArrayList<>();
        try (FileCheckpointer checkpointer = new FileCheckpointer(file);
                CloseableIterator<Block> events = client.network()
                        .newBlockEventsRequest()
                        .startBlock(0)
                        .checkpoint(checkpointer)
                        .build()
                        .getEvents()) {
            while (numbers.size() < count) {
                long number = events.next().getHeader().getNumber();
                checkpointer.checkpointBlock(number);
                numbers.add(number);
            }
        }
        return numbers;
    }

    @Test
    void itResumesFromItsCheckpointAfterARestartAndFromBelowTheWindow() throws Exception {
        NetworkFolder net = NetworkWriter.write(
                temp.resolve("net"), NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(1)));
        NodeFile peer = PeerFile.read(net.config("peer0.org1"), Map.of("CORE_BLOCKVINE_LEDGER_WINDOW", "1 MB"));
        Path checkpoint = temp.resolve("checkpoint.json");
        try (LiveNode orderer = LiveNode.start(net.read("orderer0"), List.of(net.genesis()));
                NodeClient user = net.connect("peer0.org1")) {
            try (LiveNode node = LiveNode.start(peer, List.of(net.genesis()));
                    GatewayClient client = new GatewayClient(peer)) {
                order(user, 5);
                assertThat(take(client, checkpoint, 4)).containsExactly(0L, 1L, 2L, 3L);
                order(user, 25);
                assertThat(node.status().getChannels(0).getFirstBlock()).isGreaterThan(15);
            }
            try (LiveNode node = LiveNode.start(peer, List.of());
                    GatewayClient client = new GatewayClient(peer)) {
                assertThat(take(client, checkpoint, 27))
                        .isEqualTo(LongStream.rangeClosed(4, 30).boxed().toList());
                try (FileCheckpointer checkpointer = new FileCheckpointer(checkpoint);
                        CloseableIterator<FilteredBlock> events = client.network()
                                .newFilteredBlockEventsRequest()
                                .checkpoint(checkpointer)
                                .build()
                                .getEvents()) {
                    order(user, 1);
                    FilteredBlock next = events.next();
                    assertThat(next.getNumber()).isEqualTo(31);
                    assertThat(next.getFilteredTransactions(0).getTxValidationCode())
                            .isEqualTo(TxValidationCode.NOT_VALIDATED);
                }
                assertThat(Cli.run("verify", net.home("peer0.org1")).succeeded())
                        .contains(
                                "height 32",
                                Hashes.hex(orderer.status().getChannels(0).getLastHash()),
                                "blocks from " + node.status().getChannels(0).getFirstBlock()
                                        + " on, trusting config block 0");
            }
        }
    }
}
