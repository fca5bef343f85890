package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.SimulatedLinks;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.gossip.GossipHello;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;
import org.hyperledger.fabric.protos.gossip.StateInfoPullRequest;

/** Tests which node gets to see what, by inspecting every message on the wire. */
class PrivacyTest {
    private RealPeers net;
    private TestOrg org1;
    private TestOrg org2;
    private TestOrg org3;
    private final List<SimulatedLinks.Sent> wire = new ArrayList<>();

    private void declare(long seed) {
        net = new RealPeers(new SimNet(seed), 1);
        org1 = net.addOrg("org1", 4);
        org2 = net.addOrg("org2", 3);
        org3 = net.addOrg("org3", 2);
        net.peers().forEach(peer -> peer.setRelay(net.sim().random().nextInt(3) > 0));
        net.sim().links().observe(wire::add);
    }

    /** Returns the hosts that were sent these bytes. */
    private List<Host> whoSaw(ByteString secret) {
        String text = secret.toString(StandardCharsets.ISO_8859_1);
        return wire.stream()
                .filter(sent ->
                        sent.message().toString(StandardCharsets.ISO_8859_1).contains(text))
                .map(SimulatedLinks.Sent::to)
                .distinct()
                .toList();
    }

    private List<TestPeer> except(List<TestPeer> left) {
        return net.peers().stream().filter(peer -> !left.contains(peer)).toList();
    }

    @Seeded
    void internalEndpointsAndPrivateNodesStayInTheirOrganisation(long seed) {
        declare(seed);
        TestChannel channel = net.addChannel("mychannel", org1, org2, org3);
        TestPeer hidden = org1.peer(3);
        hidden.keepPrivate();
        net.start();
        channel.orderEvery(ofSeconds(5), 12, 100);
        channel.awaitTip(ofSeconds(10));
        for (TestPeer peer : net.peers()) {
            assertThat(whoSaw(ByteString.copyFromUtf8(peer.internal().host())))
                    .isNotEmpty()
                    .isSubsetOf(RealPeers.hosts(peer.org().peers()));
        }
        assertThat(whoSaw(hidden.id().bytes())).isNotEmpty().isSubsetOf(RealPeers.hosts(org1.peers()));
        assertThat(hidden.node().aliveMembers().alive())
                .extracting(NetworkMember::org)
                .containsOnly("org1")
                .hasSize(3);
        assertThat(org2.peer(2).node().aliveMembers().alive()).hasSize(7);
    }

    @Seeded
    void nothingOfAChannelReachesAnOrganisationOutsideIt(long seed) {
        declare(seed);
        TestChannel first = net.addChannel("first-channel", org1, org2);
        TestChannel second = net.addChannel("second-channel", org1, org3);
        TestPeer notJoined = org1.peer(3);
        notJoined.skip(first);
        net.start();
        for (int i = 0; i < 12; i++) {
            first.order(1, 100);
            second.orderEvery(ofSeconds(5), 1, 100);
        }
        first.awaitTip(ofSeconds(20));
        second.awaitTip(ofSeconds(20));
        List<ByteString> secrets = new ArrayList<>(List.of(ByteString.copyFromUtf8(first.name())));
        first.peers().forEach(peer -> secrets.add(peer.id().channelMac(first.name())));
        org2.peers().forEach(peer -> secrets.add(peer.id().bytes()));
        assertThat(secrets)
                .allSatisfy(secret -> assertThat(whoSaw(secret))
                        .isNotEmpty()
                        .doesNotContainAnyElementsOf(RealPeers.hosts(org3.peers())));
        assertThat(whoSaw(first.chain().block(5).items().get(0)))
                .containsExactlyInAnyOrderElementsOf(RealPeers.hosts(first.peers()));
    }

    @Seeded
    void aMemberOfAnotherChannelIsRefusedWhenItAsks(long seed) {
        declare(seed);
        TestChannel closed = net.addChannel("closed-channel", org1, org2);
        TestChannel shared = net.addChannel("shared-channel", org1, org3);
        org3.peer(1).setRelay(false);
        net.start(org3.peer(1));
        ScriptedMember curious = org3.peer(1).startScriptedMember(shared);
        closed.orderEvery(ofSeconds(5), 6, 100);
        TestPeer asked = org1.peer(0);
        GossipMessage.Builder message = GossipMessage.newBuilder().setChannel(ByteString.copyFromUtf8(closed.name()));
        curious.send(
                asked,
                message.clone()
                        .setStateRequest(RemoteStateRequest.newBuilder()
                                .setStartSeqNum(1)
                                .setEndSeqNum(2)));
        curious.send(asked, message.clone().setHello(GossipHello.newBuilder().setMsgType(PullMsgType.BLOCK_MSG)));
        curious.send(
                asked,
                GossipMessage.newBuilder()
                        .setStateInfoPullReq(StateInfoPullRequest.newBuilder()
                                .setChannelMAC(org3.peer(1).id().channelMac(closed.name()))));
        net.sim().run(ofSeconds(1));
        assertThat(asked.refused(Refusal.FORBIDDEN)).isEqualTo(3);
        assertThat(whoSaw(ByteString.copyFromUtf8(closed.name())))
                .doesNotContain(org3.peer(1).host());
    }

    @Seeded
    void aRevokedNodeIsCutOffOnItsOpenLinksFromTheVeryNextBlock(long seed) {
        declare(seed);
        TestChannel channel = net.addChannel("mychannel", org1, org2, org3);
        net.start();
        channel.orderEvery(ofSeconds(5), 6, 100);
        TestPeer revoked = seed % 2 == 0 ? channel.awaitLeader(org1, ofSeconds(10)) : org1.peer(2);
        cutOff(channel, List.of(revoked), plan -> org1.revoke(revoked.signer(), plan));
    }

    @Seeded
    void aRemovedOrganisationIsCutOffOnItsOpenLinksFromTheVeryNextBlock(long seed) {
        declare(seed);
        TestChannel channel = net.addChannel("mychannel", org1, org2, org3);
        net.start();
        channel.orderEvery(ofSeconds(5), 6, 100);
        cutOff(channel, org3.peers(), plan -> plan.removeApplicationOrg("org3"));
    }

    private void cutOff(TestChannel channel, List<TestPeer> out, ChannelPlan.Edit change) {
        channel.awaitFullViews(ofSeconds(10));
        channel.reconfigure(change);
        LedgerBlock next = channel.chain().add(100);
        channel.orderEvery(ofSeconds(2), 30, 100);
        channel.awaitTip(except(out), ofSeconds(20));
        assertThat(whoSaw(next.items().get(0))).containsExactlyInAnyOrderElementsOf(RealPeers.hosts(except(out)));
        assertThat(except(out)).allSatisfy(peer -> assertThat(out).noneMatch(peer::seesAlive));
    }

    @Seeded
    void removalFromOneChannelLeavesTheOtherWorking(long seed) {
        declare(seed);
        TestChannel left = net.addChannel("left", org1, org2);
        TestChannel kept = net.addChannel("kept", org1, org2);
        net.sim().links().cut(RealPeers.hosts(org2.peers()), net.ordererHosts());
        net.start();
        left.order(2, 100);
        left.awaitTip(ofSeconds(40));
        left.reconfigure(plan -> plan.removeApplicationOrg("org2"));
        left.order(5, 100);
        kept.orderEvery(ofSeconds(5), 6, 100);
        kept.awaitTip(ofSeconds(20));
        assertThat(org2.peers())
                .allSatisfy(peer -> assertThat(peer.height(left)).isEqualTo(3));
        assertThat(org1.peer(0).on(left).view().members())
                .extracting(entry -> entry.peer().org())
                .containsOnly("org1");
    }

    @Seeded
    void anOrganisationThatIsAddedLaterStartsFromTheGenesisBlock(long seed) {
        declare(seed);
        TestChannel channel = net.addChannel("mychannel", org1, org2);
        org3.peers().forEach(peer -> peer.join(channel));
        net.start();
        channel.orderEvery(ofSeconds(5), 4, 100);
        assertThat(org3.peer(0).height(channel)).isEqualTo(1);
        channel.reconfigure(plan ->
                plan.putApplicationOrg(org3.simOrg().definition(), org3.simOrg().anchors()));
        channel.awaitTip(ofSeconds(40));
        channel.awaitFullViews(ofSeconds(30));
        channel.awaitLeader(org3, ofSeconds(20));
    }
}
