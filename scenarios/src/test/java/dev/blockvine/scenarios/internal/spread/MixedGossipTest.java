package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.DeliverClient;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.gossip.DataDigest;
import org.hyperledger.fabric.protos.gossip.GossipHello;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PrivateDataMessage;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.gossip.PvtDataDigest;
import org.hyperledger.fabric.protos.gossip.PvtDataElement;
import org.hyperledger.fabric.protos.gossip.RemotePvtDataRequest;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;
import org.junit.jupiter.api.Test;

/** Tests an organisation of two Blockvine nodes and up to three peers that behave as Fabric peers do. */
class MixedGossipTest {
    private final List<ModelFabricPeer> fabric = new ArrayList<>();
    private RealPeers net;
    private TestOrg org;
    private TestChannel channel;
    private List<TestPeer> ours;

    private void start(long seed, Consumer<TestPeer> settings) {
        net = new RealPeers(new SimNet(seed), 1);
        org = net.addOrg("org1", 5);
        channel = net.addChannel("mychannel", org);
        ours = org.peers().subList(0, 2);
        ours.forEach(settings);
        net.start(org.peer(2), org.peer(3), org.peer(4));
    }

    private static Consumer<TestPeer> with(boolean fullMember, SidecarSettings.Sending sending) {
        return peer -> peer.setFabric(new SidecarSettings(fullMember, sending, Map.of()));
    }

    private ModelFabricPeer addFabric() {
        ModelFabricPeer peer = new ModelFabricPeer(org.peer(2 + fabric.size()), channel, fabric);
        net.sim().run(ofSeconds(5));
        return peer;
    }

    private Duration awaitFabric(Duration limit) {
        return net.sim()
                .runUntil(
                        "the Fabric peers at the tip",
                        limit,
                        () -> fabric.stream().allMatch(peer -> peer.height == channel.height()));
    }

    @Seeded
    void quickAndSlowPeersGetEachBlockOnceThroughBurstsAndConfigBlocks(long seed) {
        start(seed, peer -> {});
        addFabric();
        addFabric().commitTime = ofMillis(100);
        addFabric().commitTime = ofMillis(1);
        for (int i = 0; i < 5; i++) {
            channel.order(100, 100);
            channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
        }
        net.sim().runUntil("the quickest is not held up", ofSeconds(5), () -> fabric.get(2).height == channel.height());
        awaitFabric(ofSeconds(55));
        assertThat(fabric).allSatisfy(peer -> {
            assertThat(peer.received).isEqualTo(505);
            assertThat(peer.unverifiable).isZero();
        });
        channel.order(1, 100);
        awaitFabric(ofMillis(150));
    }

    @Seeded
    void aPeerThatWillNotTellItsHeightIsPacedByItsAnnouncements(long seed) {
        start(seed, peer -> {});
        addFabric().answersQueries = false;
        channel.order(100, 100);
        awaitFabric(ofSeconds(45));
        assertThat(fabric.get(0).received).isEqualTo(100);
    }

    @Seeded
    void lostUpdatesADeadFeederAndAnOlderLedgerAreAllMadeUpFor(long seed) {
        start(seed, peer -> peer.setWindowBytes(1 << 20));
        ModelFabricPeer peer = addFabric();
        peer.takesUpdates = false;
        channel.order(3, 100);
        awaitFabric(ofSeconds(10));
        peer.takesUpdates = true;
        for (TestPeer node : ours) {
            node.crash();
            channel.order(50, 30_000);
            awaitFabric(ofSeconds(20));
            node.start();
            net.sim().run(ofSeconds(20));
        }
        peer.fallBackTo(2);
        net.sim().run(ofSeconds(1));
        awaitFabric(ofSeconds(20));
    }

    @Test
    void aPeerThatCommitsNothingIsSentLittleAndIsNamed() {
        start(1, peer -> {});
        ModelFabricPeer stuck = addFabric();
        stuck.commitTime = ofDays(1);
        channel.order(100, 100);
        net.sim().run(ofMinutes(10));
        assertThat(stuck.received).isLessThan(600);
        assertThat(ours.get(0).on(channel).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("peer2.org1", "block 1");

        stuck.gossip.send(
                ours.get(0),
                stuck.gossip
                        .links()
                        .message()
                        .setHello(GossipHello.newBuilder().setNonce(1).setMsgType(PullMsgType.BLOCK_MSG)));
        net.sim().run(ofSeconds(1));
        assertThat(stuck.heard).as("no block from far ahead is offered").isEmpty();
    }

    @Seeded
    void aNodeThatFabricCannotHearGivesWayWhileAFabricPeerLeads(long seed) {
        start(seed, peer -> {});
        channel.awaitLeader(org, ofSeconds(20));
        ModelFabricPeer leader = addFabric();
        leader.lead(ours);
        net.sim().run(ofSeconds(1));
        net.sim()
                .always(() -> assertThat(
                                !org.peer(2).isRunning() || channel.leaders(org).isEmpty())
                        .isTrue());
        net.sim().run(ofMinutes(1));
        org.peer(2).crash();
        channel.awaitLeader(org, ofSeconds(3));
    }

    @Seeded
    void betweenAFullMemberAndAFabricLeaderTheLowerIdStays(long seed) {
        start(seed, with(true, SidecarSettings.Sending.ALWAYS));
        TestPeer first = channel.awaitLeader(org, ofSeconds(20));
        addFabric().lead(ours);
        net.sim().run(ofMinutes(1));
        assertThat(channel.leaders(org))
                .isEqualTo(first.id().compareTo(org.peer(2).id()) < 0 ? List.of(first) : List.of());
    }

    /**
     * A Blockvine node that a Fabric peer reads blocks from is that peer's sidecar. If the sidecar accepted the Fabric
     * peer as its leader, each would wait for blocks from the other.
     */
    @Seeded
    void aNodeThatAFabricPeerReadsFromNeitherFollowsNorFeedsIt(long seed) {
        start(seed, peer -> {});
        ours.get(1).crash();
        ModelFabricPeer peer = addFabric();
        DeliverClient reader = new DeliverClient(
                peer.gossip.links().runtime(),
                org.peer(2).signer(),
                ours.get(0).external(),
                channel.simChannel(),
                DeliverClient.from(1));
        peer.lead(ours);
        net.sim().run(ofSeconds(15));
        channel.orderEvery(ofSeconds(10), 5, 100);
        assertThat(reader.blocks()).isEqualTo(channel.simChannel().blocksFrom(1));
        assertThat(peer.received).isZero();
    }

    @Test
    void aFullMemberServesStateFromBelowItsWindowAndRefusesPrivateDataAtOnce() throws Exception {
        start(1, with(true, SidecarSettings.Sending.NEVER).andThen(peer -> peer.setWindowBytes(1 << 20)));
        channel.order(100, 30_000);
        ModelFabricPeer peer = addFabric();
        net.sim().run(ofSeconds(10));
        List<ByteString> sent = new ArrayList<>();
        net.sim()
                .links()
                .observe(message ->
                        sent.add(message.to().equals(org.peer(2).host()) ? message.message() : ByteString.EMPTY));
        PvtDataDigest digest = PvtDataDigest.newBuilder().setTxId("tx").build();
        peer.gossip.send(
                ours.get(0),
                peer.gossip.links().message().setNonce(7).setPrivateData(PrivateDataMessage.getDefaultInstance()));
        peer.gossip.send(
                ours.get(0),
                peer.gossip
                        .links()
                        .message()
                        .setPrivateReq(RemotePvtDataRequest.newBuilder().addDigests(digest)));
        peer.gossip.send(
                ours.get(0),
                peer.gossip
                        .links()
                        .message()
                        .setStateRequest(RemoteStateRequest.newBuilder()
                                .setStartSeqNum(1)
                                .setEndSeqNum(11)));
        net.sim().run(ofMillis(500));

        assertThat(peer.heard.get(0).getPrivateRes().getElementsList())
                .containsExactly(PvtDataElement.newBuilder().setDigest(digest).build());
        assertThat(peer.heard.get(1).getStateResponse().getPayloadsList())
                .extracting(payload -> payload.getData())
                .isEqualTo(channel.simChannel().blocksFrom(1).subList(0, 11));
        List<String> errors = new ArrayList<>();
        for (ByteString message : sent) {
            GossipMessage content = SignedMessage.parse(message).content();
            if (content.hasAck() && content.getNonce() == 7) {
                errors.add(content.getAck().getError());
            }
        }
        assertThat(errors).singleElement().asString().contains("holds no private data");
    }

    /**
     * Fabric would put all requested blocks into one message, and close the connection if that message exceeds 100 MiB.
     */
    @Test
    void aFabricPeerIsAskedForNoMoreBlocksThanFitIntoAMessage() {
        start(1, peer -> peer.setMode(ElectionSettings.Mode.STATIC_LEADER));
        channel.reconfigure(plan -> plan.setBatch(1, 1 << 20, 40 << 20, ofSeconds(1)));
        channel.awaitTip(ofSeconds(5));
        ModelFabricPeer peer = addFabric();
        List<Long> counts = new ArrayList<>();
        peer.gossip
                .links()
                .on(
                        GossipMessage.ContentCase.STATE_REQUEST,
                        (from, message) ->
                                counts.add(message.content().getStateRequest().getEndSeqNum()
                                        - message.content().getStateRequest().getStartSeqNum()
                                        + 1));
        peer.gossip
                .links()
                .on(
                        GossipMessage.ContentCase.HELLO,
                        (from, message) -> peer.gossip
                                .links()
                                .send(
                                        from.peer(),
                                        peer.gossip
                                                .links()
                                                .message()
                                                .setDataDig(DataDigest.newBuilder()
                                                        .setNonce(message.content()
                                                                .getHello()
                                                                .getNonce())
                                                        .setMsgType(PullMsgType.BLOCK_MSG)
                                                        .addAllDigests(IntStream.range(2, 12)
                                                                .mapToObj(i -> ByteString.copyFromUtf8("" + i))
                                                                .toList()))));
        peer.gossip
                .links()
                .on(
                        GossipMessage.ContentCase.DATA_REQ,
                        (from, message) -> counts.add(
                                -(long) message.content().getDataReq().getDigestsCount()));
        peer.gossip.claim(100);
        net.sim().run(ofSeconds(20));
        assertThat(counts).containsOnly(2L, -2L);
    }
}
