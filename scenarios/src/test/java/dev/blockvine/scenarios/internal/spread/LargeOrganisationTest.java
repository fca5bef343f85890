package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.proto.internal.wire.Digest;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.scenarios.internal.peers.LargeOrgSimulation;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import java.util.Comparator;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Membership and elections among forty relay nodes, most of which have no link to each other or to the leader. */
class LargeOrganisationTest {
    private static LargeOrgSimulation start(long seed) {
        LargeOrgSimulation crowd = new LargeOrgSimulation(seed, 40, 100_000_000, ofMillis(20));
        crowd.sim().run(ofSeconds(70));
        crowd.channel().orderEvery(ofSeconds(1), 3, 100);
        return crowd;
    }

    @Seeded
    void anIdleNetworkIsQuietAndSteady(long seed) {
        LargeOrgSimulation crowd = start(seed);
        TestPeer leader = crowd.leader();
        crowd.honest()
                .forEach(peer -> peer.node()
                        .aliveMembers()
                        .addListener(id ->
                                assertThat(peer.node().aliveMembers().alive(id)).isNotNull()));
        assertThat(crowd.idle(ofSeconds(100)).getAverage() / 100).isLessThan(5000);
        assertThat(crowd.links().getAverage()).isLessThan(10);
        assertThat(crowd.links().getMax()).isLessThan(24);
        assertThat(crowd.honest())
                .allSatisfy(peer -> assertThat(peer.on(crowd.channel()).status().getLeader())
                        .isEqualTo(leader.internal().toString()));
    }

    @Seeded
    void blocksGoOnSoonAfterTheLeaderIsKilledOrFrozen(long seed) {
        LargeOrgSimulation crowd = start(seed);
        TestPeer killed = crowd.leader();
        killed.crash();
        crowd.honest().remove(killed);
        crowd.channel().order(1, 100);
        crowd.channel().awaitTip(ofMillis(2500));
        crowd.channel().orderEvery(ofSeconds(1), 10, 100);

        TestPeer frozen = crowd.leader();
        frozen.host().pause(ofSeconds(20));
        crowd.honest().remove(frozen);
        crowd.channel().order(1, 100);
        crowd.channel().awaitTip(crowd.honest(), ofSeconds(5));
        crowd.sim().run(ofSeconds(40));
        assertThat(crowd.channel().leaders(crowd.org())).hasSize(1);
        crowd.sim()
                .runUntil(
                        "everyone misses the dead one",
                        ofMinutes(1),
                        () -> crowd.honest().stream().noneMatch(peer -> peer.seesAlive(killed)));
    }

    @Seeded
    void aSideWithNoneOfThoseNextInLineStillFindsALeader(long seed) {
        LargeOrgSimulation crowd = start(seed);
        TestPeer leader = crowd.leader();
        List<TestPeer> last = crowd.honest().stream()
                .filter(peer -> !peer.equals(leader))
                .sorted(Comparator.comparing(TestPeer::id))
                .skip(25)
                .toList();
        crowd.sim()
                .links()
                .cut(
                        RealPeers.hosts(last),
                        RealPeers.hosts(crowd.honest().stream()
                                .filter(peer -> !last.contains(peer))
                                .toList()));
        crowd.channel().order(1, 100);
        crowd.channel().awaitTip(ofSeconds(60));
        crowd.sim().links().heal();
        crowd.sim().run(ofSeconds(60));
        assertThat(crowd.channel().leaders(crowd.org())).hasSize(1);
    }

    @Test
    void aFloodOfMadeUpSubjectsHidesNoMember() {
        RealPeers net = new RealPeers(new SimNet(1), 1);
        TestOrg org = net.addOrg("org1", 3);
        TestChannel channel = net.addChannel("mychannel", org);
        net.start(org.peer(2));
        ScriptedMember liar = org.peer(2).startScriptedMember(channel);
        net.sim().run(ofSeconds(10));
        Digest.Builder digest = Digest.newBuilder().setTopic(Topic.TOPIC_ALIVE);
        net.sim()
                .random()
                .longs(20_000)
                .forEach(key -> digest.addSubjects(key).addIncarnations(1).addSequences(1));
        net.sim().always(() -> assertThat(org.peer(0).seesAlive(org.peer(1))).isTrue());
        for (int i = 0; i < 6; i++) {
            liar.links()
                    .gossip()
                    .relay()
                    .send(
                            org.peer(0).id(),
                            RelayMessage.newBuilder().setDigest(digest).build().toByteString(),
                            Lane.CONTROL);
            net.sim().run(ofSeconds(10));
        }
    }

    @Seeded
    void aNodeThatWasPausedAccusesNobody(long seed) {
        LargeOrgSimulation crowd = start(seed);
        TestPeer leader = crowd.leader();
        TestPeer deputy = crowd.honest().stream()
                .filter(peer -> !peer.equals(leader))
                .min(Comparator.comparing(TestPeer::id))
                .orElseThrow();
        crowd.sim()
                .always(() -> assertThat(deputy.on(crowd.channel()).status().getLeader())
                        .isNotEmpty());
        // Its timers run before it has read what came meanwhile.
        deputy.host().pause(ofSeconds(10));
        crowd.sim().links().partition(List.of(deputy.host()));
        crowd.sim().run(ofSeconds(11));
        crowd.sim().links().heal();
        crowd.sim().run(ofSeconds(2));
    }
}
