package dev.blockvine.it.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.google.gson.JsonObject;
import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.Receipt;
import dev.blockvine.node.server.internal.LiveNode;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.client.ChaincodeEvent;
import org.hyperledger.fabric.client.CloseableIterator;
import org.hyperledger.fabric.client.Contract;
import org.hyperledger.fabric.client.Network;
import org.hyperledger.fabric.client.Status;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.peer.FilteredBlock;
import org.hyperledger.fabric.protos.peer.FilteredTransaction;
import org.hyperledger.fabric.protos.peer.ProcessedTransaction;
import org.hyperledger.fabric.protos.peer.TxValidationCode;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.CleanupMode;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Checks that every service of an unmodified Fabric peer keeps working after the transactions that the command line and
 * the library submit.
 */
@Timeout(value = 600, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SubmitInteropTest {
    private static final List<String> PEERS = List.of("peer0.org1", "peer0.org2");
    private static final String OURS = "peer1.org1";

    @TempDir(cleanup = CleanupMode.ON_SUCCESS)
    Path temp;

    private final List<LiveNode> orderers = new ArrayList<>();

    private record Sent(String id, long block, ByteString data) {}

    @AfterEach
    void stopOrderers() {
        orderers.forEach(LiveNode::close);
    }

    @ParameterizedTest
    @CsvSource({
        "raft, false, BAD_COMMON_HEADER",
        "bft, false, INVALID_ENDORSER_TRANSACTION",
        "bft, true, BAD_COMMON_HEADER"
    })
    void aFabricPeerDigestsAnyData(String consensus, boolean ourOrderers, TxValidationCode verdict) throws Exception {
        try (FabricNetwork net = new FabricNetwork(temp.resolve("net"), consensus, "direct");
                AccountsChaincode chaincode = new AccountsChaincode(net, PEERS)) {
            startOrdering(net, ourOrderers);
            net.startFabric(PEERS);
            net.awaitOrdering();
            List<Sent> sent = submitAll(net);
            net.awaitBlock(PEERS, sent.get(sent.size() - 1).block);
            chaincode.deploy(PEERS);

            try (GatewayClient client = new GatewayClient(net.folder().read("peer0.org1"))) {
                checkDeliver(client.network(), sent, verdict);
                for (Sent one : sent) {
                    Status status = client.commitStatus(one.id);
                    assertThat(List.of(status.getCode(), status.getBlockNumber()))
                            .containsExactly(verdict, one.block);
                    checkQueries(client.network().getContract("qscc"), one, verdict);
                }
                checkChaincodeEvents(client.network());
            }
        }
    }

    private void startOrdering(FabricNetwork net, boolean ours) throws Exception {
        if (ours) {
            net.orderers()
                    .forEach(name -> orderers.add(LiveNode.start(
                            net.folder().read(name), List.of(net.folder().genesis()))));
        } else {
            net.startFabric(net.orderers());
        }
    }

    /**
     * Submits each piece of data through the command line and through the library, and checks that an application gets
     * it back.
     */
    private List<Sent> submitAll(FabricNetwork net) throws Exception {
        Path settings = net.folder().config(OURS);
        Path user = NetworkFolder.userBeside(net.folder().read(OURS)).orElseThrow();
        List<Sent> sent = new ArrayList<>();
        try (Blockvine node =
                Blockvine.builder().settings(settings).submitAs(user).start()) {
            Channel channel =
                    node.join(Files.readAllBytes(net.folder().genesis())).join();
            for (ByteString data : AwkwardData.all()) {
                Receipt receipt = channel.submit(data.toByteArray()).join();
                sent.add(new Sent(receipt.transactionId(), receipt.blockNumber(), data));
                Path file = Files.write(temp.resolve("data"), data.toByteArray());
                JsonObject printed = Cli.run(
                                "submit", "--config", settings, "--msp", user, "--file", file, "--wait", "--json")
                        .json();
                sent.add(new Sent(
                        printed.get("id").getAsString(), printed.get("block").getAsLong(), data));
            }
            Map<String, ByteString> received = new HashMap<>();
            channel.forEachBlock(0, block -> {
                        block.transactions().forEach(one -> received.put(one.id(), ByteString.copyFrom(one.data())));
                        return block.number() < sent.get(sent.size() - 1).block;
                    })
                    .join();
            sent.forEach(one -> assertThat(received).containsEntry(one.id, one.data));
        }
        return sent;
    }

    private static void checkDeliver(Network network, List<Sent> sent, TxValidationCode verdict) {
        Map<String, FilteredTransaction> listed = new HashMap<>();
        try (CloseableIterator<FilteredBlock> filtered = network.newFilteredBlockEventsRequest()
                        .startBlock(0)
                        .build()
                        .getEvents();
                CloseableIterator<Block> whole =
                        network.newBlockEventsRequest().startBlock(0).build().getEvents()) {
            for (long number = 0; number <= sent.get(sent.size() - 1).block + 1; number++) {
                assertThat(whole.next().getHeader().getNumber()).isEqualTo(number);
                filtered.next().getFilteredTransactionsList().forEach(one -> listed.put(one.getTxid(), one));
            }
        }
        for (Sent one : sent) {
            assertThat(listed.get(one.id).getTxValidationCode()).isEqualTo(verdict);
            assertThat(listed.get(one.id).getTransactionActions().getChaincodeActionsList())
                    .isEmpty();
        }
    }

    private static void checkQueries(Contract qscc, Sent sent, TxValidationCode verdict) throws Exception {
        assertThat(ProcessedTransaction.parseFrom(qscc.evaluateTransaction("GetTransactionByID", "mychannel", sent.id))
                        .getValidationCode())
                .isEqualTo(verdict.getNumber());
        assertThat(Block.parseFrom(qscc.evaluateTransaction("GetBlockByTxID", "mychannel", sent.id))
                        .getHeader()
                        .getNumber())
                .isEqualTo(sent.block);
    }

    /**
     * Checks that the first chaincode event from block 0 on belongs to a real transaction, which is ordered after all
     * the transactions that the command line and the library have submitted.
     */
    private static void checkChaincodeEvents(Network network) throws Exception {
        Contract accounts = network.getContract(AccountsChaincode.NAME);
        var endorsed = await().atMost(ofMinutes(1))
                .pollInterval(ofSeconds(1))
                .ignoreExceptions()
                .until(
                        () -> accounts.newProposal("announce")
                                .addArguments("opening")
                                .build()
                                .endorse(),
                        any -> true);
        try {
            endorsed.submitAsync();
        } catch (org.hyperledger.fabric.client.SubmitException e) {
            // The Gateway reports a failure if a SmartBFT orderer already has the transaction from another orderer.
            assertThat(e.getDetails().toString()).contains("request already");
        }
        try (CloseableIterator<ChaincodeEvent> events = network.newChaincodeEventsRequest(AccountsChaincode.NAME)
                .startBlock(0)
                .build()
                .getEvents()) {
            assertThat(events.next().getEventName()).isEqualTo("opening");
        }
    }
}
