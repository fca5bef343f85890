package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.gossip.DataDigest;
import org.hyperledger.fabric.protos.gossip.DataRequest;
import org.hyperledger.fabric.protos.gossip.DataUpdate;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipHello;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.Payload;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;
import org.hyperledger.fabric.protos.gossip.RemoteStateResponse;
import org.junit.jupiter.api.Test;

/**
 * Tests each way in which Fabric's own ("classic") gossip protocol spreads a block, one at a time, against a scripted
 * peer.
 */
class ClassicTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);
    private final TestOrg org = net.addOrg("org1", 2);
    private final TestChannel channel = net.addChannel("mychannel", org);
    private final TestPeer peer = org.peer(0);
    private final List<GossipMessage> heard = new ArrayList<>();
    private ScriptedMember other;

    private void start(ElectionSettings.Mode mode) {
        org.peer(1).setRelay(false);
        peer.setMode(mode);
        net.start(org.peer(1));
        other = org.peer(1).startScriptedMember(channel);
        for (ContentCase kind : List.of(
                ContentCase.DATA_MSG,
                ContentCase.DATA_DIG,
                ContentCase.DATA_UPDATE,
                ContentCase.STATE_RESPONSE,
                ContentCase.LEADERSHIP_MSG)) {
            other.links().on(kind, (from, message) -> heard.add(message.content()));
        }
        net.sim().run(ofSeconds(5));
    }

    private List<GossipMessage> ask(GossipMessage.Builder message) {
        heard.clear();
        other.send(peer, message);
        net.sim().run(ofMillis(100));
        return heard;
    }

    private GossipMessage.Builder stateRequest(long first, long last) {
        return other.links()
                .message()
                .setNonce(77)
                .setStateRequest(
                        RemoteStateRequest.newBuilder().setStartSeqNum(first).setEndSeqNum(last));
    }

    private GossipMessage.Builder hello(long nonce) {
        return other.links()
                .message()
                .setHello(GossipHello.newBuilder().setNonce(nonce).setMsgType(PullMsgType.BLOCK_MSG));
    }

    private GossipMessage.Builder request(long nonce, String digest) {
        return other.links()
                .message()
                .setDataReq(DataRequest.newBuilder()
                        .setNonce(nonce)
                        .setMsgType(PullMsgType.BLOCK_MSG)
                        .addDigests(ByteString.copyFromUtf8(digest)));
    }

    @Test
    void aStaticLeaderPushesEachBlockOnceAndDeclaresNothing() {
        start(ElectionSettings.Mode.STATIC_LEADER);
        channel.orderEvery(ofSeconds(10), 3, 100);
        assertThat(heard)
                .extracting(message -> message.getDataMsg().getPayload().getData())
                .containsExactly(
                        channel.chain().block(1).bytes(),
                        channel.chain().block(2).bytes(),
                        channel.chain().block(3).bytes());
    }

    @Test
    void aPullOffersTheNewestTenAndHonoursOnlyATimelyRequestWithItsNonce() throws Exception {
        start(ElectionSettings.Mode.STATIC_LEADER);
        channel.orderEvery(ofMillis(100), 14, 100);
        assertThat(ask(hello(5)).get(0).getDataDig().getDigestsList())
                .extracting(ByteString::toStringUtf8)
                .hasSize(10)
                .startsWith("5")
                .endsWith("14");
        assertThat(ask(request(6, "9"))).isEmpty();
        DataUpdate update = ask(request(5, "9")).get(0).getDataUpdate();
        assertThat(update.getNonce()).isEqualTo(5);
        assertThat(SignedMessage.of(update.getData(0))
                        .content()
                        .getDataMsg()
                        .getPayload()
                        .getData())
                .isEqualTo(channel.chain().block(9).bytes());
        assertThat(ask(request(5, "9"))).isEmpty();
        ask(hello(7));
        net.sim().run(ofSeconds(2));
        assertThat(ask(request(7, "9"))).isEmpty();
    }

    @Test
    void aFollowerPullsWhatItLacksAndPushesNoneOfIt() {
        start(ElectionSettings.Mode.FOLLOWER);
        channel.order(2, 100);
        List<String> requested = new ArrayList<>();
        other.links()
                .on(
                        ContentCase.HELLO,
                        (from, message) -> other.send(
                                peer,
                                other.links()
                                        .message()
                                        .setDataDig(DataDigest.newBuilder()
                                                .setNonce(message.content()
                                                        .getHello()
                                                        .getNonce())
                                                .setMsgType(PullMsgType.BLOCK_MSG)
                                                .addAllDigests(Stream.of("0", "1", "2")
                                                        .map(ByteString::copyFromUtf8)
                                                        .toList()))));
        other.links().on(ContentCase.DATA_REQ, (from, message) -> {
            DataUpdate.Builder update = DataUpdate.newBuilder().setMsgType(PullMsgType.BLOCK_MSG);
            for (ByteString digest : message.content().getDataReq().getDigestsList()) {
                requested.add(digest.toStringUtf8());
                long number = Long.parseLong(digest.toStringUtf8());
                update.addData(Wire.parse(
                        Envelope.parser(),
                        BlockMessages.data(
                                "mychannel",
                                number,
                                channel.chain().block(number).bytes()),
                        "it"));
            }
            other.send(peer, other.links().message().setDataUpdate(update));
        });
        net.sim().run(ofSeconds(20));
        assertThat(peer.height(channel)).isEqualTo(3);
        assertThat(requested).containsExactly("1", "2");
        assertThat(heard).isEmpty();
    }

    @Test
    void stateRequestsAreAnsweredWithinFabricsLimits() {
        start(ElectionSettings.Mode.STATIC_LEADER);
        channel.orderEvery(ofMillis(100), 14, 100);
        GossipMessage response = ask(stateRequest(2, 12)).get(0);
        assertThat(response.getNonce()).isEqualTo(77);
        assertThat(response.getStateResponse().getPayloadsList())
                .extracting(Payload::getSeqNum)
                .hasSize(11)
                .startsWith(2L)
                .endsWith(12L);
        assertThat(ask(stateRequest(13, 20)).get(0).getStateResponse().getPayloadsCount())
                .isEqualTo(2);
        assertThat(ask(stateRequest(15, 20)).get(0).getStateResponse().getPayloadsCount())
                .isZero();
        assertThat(ask(stateRequest(2, 13))).isEmpty();
        assertThat(ask(stateRequest(3, 2))).isEmpty();
        assertThat(ask(stateRequest(-2, -1))).isEmpty();
    }

    @Test
    void stateTransferStoresNothingThatOrderersDidNotSign() {
        start(ElectionSettings.Mode.FOLLOWER);
        channel.order(35, 100);
        other.claim(channel.height());
        other.links().on(ContentCase.STATE_REQUEST, (from, message) -> {
            RemoteStateRequest request = message.content().getStateRequest();
            RemoteStateResponse.Builder response = RemoteStateResponse.newBuilder();
            for (long number = request.getStartSeqNum(); number <= request.getEndSeqNum(); number++) {
                ByteString secret = ByteString.copyFromUtf8("private");
                response.addPayloadsBuilder()
                        .setSeqNum(number)
                        .addPrivateData(secret)
                        .setData(Forgeries.edit(
                                channel.chain().block(number).bytes(),
                                block -> block.getMetadataBuilder()
                                        .setMetadata(2, secret)
                                        .setMetadata(4, secret)));
            }
            other.send(
                    peer,
                    other.links()
                            .message()
                            .setNonce(message.content().getNonce())
                            .setStateResponse(response));
        });
        channel.awaitTip(ofSeconds(10));
        assertThat(ask(stateRequest(7, 7)).get(0).getStateResponse().getPayloadsList())
                .containsExactly(Payload.newBuilder()
                        .setSeqNum(7)
                        .setData(channel.chain().block(7).bytes())
                        .build());
    }
}
