package dev.blockvine.membership.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.hyperledger.fabric.protos.gossip.Properties;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.junit.jupiter.api.Test;

/**
 * Runs discovery and channel membership on gossip nodes that start out knowing only their bootstrap and anchor peers.
 */
class DiscoveryTest {
    private SimNet net;
    private SimOrg org1;
    private SimOrg org2;
    private SimChannel channel;

    /** A node that runs membership. It learns identities only from handshakes and alive messages. */
    private final class RunningMember {
        final GossipNode node;
        final AliveMembers alive;
        final Discovery discovery;
        final ChannelMembership membership;
        ChannelView view;
        ChannelMembership.Participation participation;
        long height = 1;
        boolean left;

        RunningMember(SimMember member, NetworkMember.Software software, boolean isExternal) {
            node = GossipNode.boot(net, member, software, isExternal ? member.external() : null, runtime -> Map.of());
            MembershipSettings settings =
                    MembershipSettings.standard(member.org().bootstrap());
            discovery = new Discovery(node.gossip(), settings);
            alive = discovery.aliveMembers();
            membership = new ChannelMembership(node.gossip(), alive, settings);
        }

        RunningMember start() {
            discovery.start();
            membership.start();
            return this;
        }

        RunningMember join() {
            participation = membership.on(node.join(channel).links());
            view = participation.view();
            participation.start(() -> new StateInfoProperties(
                    height, false, ChannelInfo.newBuilder().setLeft(left).build()));
            return this;
        }

        NetworkMember sees(RunningMember other) {
            return alive.alive(other.node.id());
        }

        @Override
        public String toString() {
            return node.toString();
        }
    }

    private void plan(long seed) {
        net = new SimNet(seed);
        net.addOrderers(1);
        org1 = net.addOrg("org1", 4);
        org2 = net.addOrg("org2", 1);
        channel = net.addChannel("main", org1, org2);
    }

    private RunningMember start(SimMember member) {
        return new RunningMember(member, NetworkMember.Software.BLOCKVINE_CLASSIC, true).start();
    }

    private List<RunningMember> startOrg(long seed) {
        plan(seed);
        List<RunningMember> members =
                org1.members().stream().map(member -> start(member).join()).toList();
        awaitFullViews(members);
        return members;
    }

    private void awaitFullViews(List<RunningMember> members) {
        net.sim()
                .runUntil(
                        "full views",
                        ofSeconds(30),
                        () -> members.stream().allMatch(member -> member.view.size() == members.size() - 1));
    }

    @Seeded
    void nodesFindEachOtherThroughTheBootstrapPeersAndStayAlive(long seed) {
        List<RunningMember> members = startOrg(seed);
        assertThat(members.get(2).sees(members.get(3)).internal())
                .isEqualTo(org1.member(3).internal());
        assertThat(members).noneMatch(member -> member.discovery.isFirstContactPending());
        net.sim()
                .always(() -> assertThat(members)
                        .allMatch(member -> member.alive.alive().size() == 3));
        net.sim().run(ofMinutes(1));
    }

    @Seeded
    void relayNodesLearnHeightsByDigest(long seed) {
        plan(seed);
        List<RunningMember> members = org1.members().stream()
                .limit(3)
                .map(member -> new RunningMember(member, NetworkMember.Software.BLOCKVINE_RELAY, true)
                        .start()
                        .join())
                .toList();
        awaitFullViews(members);
        members.get(2).height = 7;
        net.sim()
                .runUntil(
                        "the new height",
                        ofSeconds(10),
                        () -> members.get(0).view.get(members.get(2).node.id()).height() == 7);
        assertThat(members.get(0).alive.classic()).isEmpty();
    }

    @Test
    void firstContactEndsWhenTheBootstrapPeersAreUnreachable() {
        plan(1);
        RunningMember lone = start(org1.member(3));
        assertThat(lone.discovery.isFirstContactPending()).isTrue();
        net.sim().runUntil("first contact ends", ofSeconds(10), () -> !lone.discovery.isFirstContactPending());
        RunningMember bootstrap = start(org1.member(0));
        net.sim().runUntil("the late bootstrap peer is found", ofSeconds(15), () -> lone.sees(bootstrap) != null);
    }

    @Seeded
    void aKilledNodeIsMissedLongBeforeItExpiresAndReturnsWithItsNewHeight(long seed) {
        List<RunningMember> members = new ArrayList<>(startOrg(seed));
        net.sim().run(ofSeconds(10));
        RunningMember killed = members.remove(3);
        killed.node.crash();
        net.sim()
                .runUntil(
                        "the node is missed",
                        ofSeconds(5),
                        () -> members.stream()
                                .allMatch(member -> member.sees(killed) == null && member.view.size() == 2));
        RunningMember restarted = start(org1.member(3));
        restarted.height = 9;
        restarted.join();
        net.sim()
                .runUntil(
                        "the node is back",
                        ofSeconds(15),
                        () -> members.stream()
                                .map(member -> member.view.get(killed.node.id()))
                                .allMatch(entry -> entry != null && entry.height() == 9));
    }

    @Seeded
    void theSidesOfAPartitionMeetAgainAfterTheyHaveForgottenEachOther(long seed) {
        plan(seed);
        List<RunningMember> members =
                List.of(start(org1.member(0)).join(), start(org1.member(3)).join());
        awaitFullViews(members);
        net.sim().links().partition(List.of(org1.member(0).host()));
        net.sim().run(ofSeconds(30));
        assertThat(members).allMatch(member -> member.alive.alive().isEmpty());
        net.sim().run(ofMinutes(10));
        net.sim().links().heal();
        awaitFullViews(members);
    }

    @Seeded
    void anotherOrganisationLearnsNeitherInternalEndpointsNorNodesWithoutAnExternalOne(long seed) {
        plan(seed);
        RunningMember anchor = start(org1.member(0)).join();
        RunningMember hidden = new RunningMember(org1.member(2), NetworkMember.Software.BLOCKVINE_CLASSIC, false)
                .start()
                .join();
        RunningMember foreign = start(org2.member(0)).join();
        net.sim().links().observe(sent -> {
            if (sent.to().equals(foreign.node.host())) {
                assertThat(sent.message().toStringUtf8()).doesNotContain(SimMember.INTERNAL_MARK);
            }
        });
        net.sim().run(ofSeconds(30));
        assertThat(anchor.view.size()).isEqualTo(2);
        assertThat(foreign.sees(anchor).address()).isEqualTo(org1.member(0).external());
        assertThat(foreign.node.gossip().identities().get(hidden.node.id())).isNull();
        assertThat(hidden.sees(foreign)).isNull();
    }

    @Seeded
    void aNodeThatLeavesTheChannelStaysAliveButDropsOutOfTheViews(long seed) {
        List<RunningMember> members = startOrg(seed);
        RunningMember leaver = members.get(3);
        assertThat(members.get(0).view.get(leaver.node.id()).active())
                .as("left_channel is only for Fabric peers")
                .isTrue();
        leaver.left = true;
        leaver.participation.publish();
        net.sim().run(ofSeconds(1));
        assertThat(members.subList(0, 3))
                .allMatch(member -> member.view.get(leaver.node.id()) == null && member.sees(leaver) != null);
    }

    private static GossipMessage.Builder stateInfo(GossipNode subject, String channelName, long sequence, long height) {
        return GossipMessage.newBuilder()
                .setStateInfo(StateInfo.newBuilder()
                        .setPkiId(subject.id().bytes())
                        .setChannelMAC(subject.id().channelMac(channelName))
                        .setTimestamp(PeerTime.newBuilder().setIncNum(1).setSeqNum(sequence))
                        .setProperties(Properties.newBuilder().setLedgerHeight(height)));
    }

    @Test
    void staleForgedAndForeignStateInfoChangesNoView() {
        plan(1);
        RunningMember observer = start(org1.member(0)).join();
        RunningMember subject = start(org1.member(1));
        RunningMember forger = start(org1.member(2));
        net.sim().run(ofSeconds(5));
        ScriptedPeer author = new ScriptedPeer(subject.node);
        PkiId to = observer.node.id();
        // The pause makes the messages below arrive together, before any of them is stored. The
        // stale ones therefore pass the check on arrival, and only the second check, after their
        // signatures are verified, can catch them.
        observer.node.host().pause(ofMillis(100));
        author.sendSigned(to, stateInfo(subject.node, "main", 5, 50));
        IntStream.of(4, 3, 2, 1).forEach(stale -> author.sendSigned(to, stateInfo(subject.node, "main", stale, 40)));
        author.sendSigned(to, stateInfo(subject.node, "other", 6, 60));
        new ScriptedPeer(forger.node).sendSigned(to, stateInfo(subject.node, "main", 7, 70));
        net.sim().run(ofSeconds(1));
        assertThat(observer.view.get(subject.node.id()).height()).isEqualTo(50);
        assertThat(observer.node.refused(Refusal.FORGED)).isEqualTo(1);
    }

    @Test
    void aReplayedAliveMessageDoesNotReviveADeadNode() {
        plan(1);
        RunningMember observer = start(org1.member(0));
        RunningMember replayer = start(org1.member(1));
        RunningMember victim = start(org1.member(2));
        List<ByteString> recorded = new ArrayList<>();
        replayer.node.gossip().on(GossipMessage.ContentCase.ALIVE_MSG, (from, message) -> {
            if (message.content()
                    .getAliveMsg()
                    .getMembership()
                    .getPkiId()
                    .equals(victim.node.id().bytes())) {
                recorded.add(message.bytes());
            }
        });
        net.sim().run(ofSeconds(20));
        victim.node.crash();
        net.sim().runUntil("the victim is missed", ofSeconds(30), () -> observer.sees(victim) == null);
        assertThat(recorded).hasSizeGreaterThan(1);
        recorded.forEach(alive -> new ScriptedPeer(replayer.node).send(observer.node.id(), alive));
        assertThat(net.sim().advance(ofSeconds(2), () -> observer.sees(victim) != null))
                .isFalse();
    }
}
