package dev.blockvine.bridge.internal;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockMetadata;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.orderer.DeliverResponse;
import org.junit.jupiter.api.Test;

/**
 * Tests that the probe chooses wrapped transactions for Fabric's SmartBFT orderers, and plain transactions, which every
 * Blockvine release can read, for all other orderers.
 */
class DataFormProbeTest {
    private final SimNet net = new SimNet(1);
    private final SimOrg org = net.addOrg("org1", 0);
    private ChannelConfig config;

    private void declare(String type, int consenters) {
        config = net.addChannel(net.plan("mychannel", type, net.addOrderers(consenters), List.of(org)))
                .config();
    }

    /**
     * Starts a fake server at the address of orderer {@code id}, which serves {@code methods}. It answers each request
     * with a block that carries {@code signature}, and ends a call as soon as the client has finished sending.
     */
    private void standIn(int id, MetadataSignature.Builder signature, String... methods) {
        Block newest = Block.newBuilder()
                .setMetadata(BlockMetadata.newBuilder()
                        .addMetadata(Metadata.newBuilder()
                                .addSignatures(signature)
                                .build()
                                .toByteString()))
                .build();
        Map<String, Consumer<MessageStream>> served = new HashMap<>();
        for (String method : methods) {
            served.put(
                    method,
                    stream -> stream.start(new MessageStream.Listener() {
                        @Override
                        public void onMessage(ByteString request) {
                            stream.send(DeliverResponse.newBuilder()
                                    .setBlock(newest)
                                    .build()
                                    .toByteString());
                        }

                        @Override
                        public void onEndOfInput() {
                            stream.finish();
                        }

                        @Override
                        public void onClosed(String cause) {}
                    }));
        }
        SimMember orderer = net.orderers().get(id - 1);
        orderer.host().boot().network().listen(orderer.external(), served);
    }

    private void standInForFabric(int id) {
        standIn(id, MetadataSignature.newBuilder(), Methods.ORDERER_DELIVER);
    }

    private Object outcome() {
        List<Object> outcomes = new ArrayList<>();
        new DataFormProbe(net.client(), org.user(), OrdererFeed.Settings.DEFAULT)
                .ask(config, outcomes::add, outcomes::add);
        net.sim().run(ofSeconds(31));
        assertThat(outcomes).hasSize(1);
        return outcomes.get(0);
    }

    @Test
    void smartBftGetsTheWrappedFormThoughOneOrdererPosesAsOurs() {
        declare("BFT", 4);
        standIn(1, MetadataSignature.newBuilder(), Methods.STATUS);
        standInForFabric(2);
        standInForFabric(3);
        assertThat(outcome()).isEqualTo(DataForm.WRAPPED);
    }

    @Test
    void ourPeersInFrontOfBftOrderersAreNotTakenForOurOrderers() {
        declare("BFT", 4);
        for (int id = 1; id <= 4; id++) {
            standIn(id, MetadataSignature.newBuilder(), Methods.STATUS, Methods.SNAPSHOTS);
        }
        assertThat(outcome()).isEqualTo(DataForm.WRAPPED);
    }

    @Test
    void fabricsRaftGetsThePlainForm() {
        declare("etcdraft", 1);
        standIn(
                1,
                MetadataSignature.newBuilder().setSignatureHeader(ByteString.copyFromUtf8("raft")),
                Methods.ORDERER_DELIVER);
        assertThat(outcome()).isEqualTo(DataForm.PLAIN);
    }

    @Test
    void aRaftChannelThatHasMovedToSmartBftSinceGetsTheWrappedForm() {
        declare("etcdraft", 1);
        standIn(
                1,
                MetadataSignature.newBuilder().setIdentifierHeader(ByteString.copyFromUtf8("bft")),
                Methods.ORDERER_DELIVER);
        assertThat(outcome()).isEqualTo(DataForm.WRAPPED);
    }

    @Test
    void tooFewAnswersAreAFailureAndNoGuess() {
        declare("BFT", 4);
        standInForFabric(1);
        assertThat(outcome()).asString().startsWith("no answer from ");
    }
}
