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

/**
 * Tests membership and elections among forty relay nodes, most of which have no link to each other or to the leader.
 */
class LargeOrganisationTest {
    private static LargeOrgSimulation start(long seed) {
        LargeOrgSimulation largeOrg = new LargeOrgSimulation(seed, 40, 100_000_000, ofMillis(20));
        largeOrg.sim().run(ofSeconds(70));
        largeOrg.channel().orderEvery(ofSeconds(1), 3, 100);
        return largeOrg;
    }

    @Seeded
    void anIdleNetworkIsQuietAndSteady(long seed) {
        LargeOrgSimulation largeOrg = start(seed);
        TestPeer leader = largeOrg.leader();
        largeOrg.honest()
                .forEach(peer -> peer.node()
                        .aliveMembers()
                        .addListener(id ->
                                assertThat(peer.node().aliveMembers().alive(id)).isNotNull()));
        assertThat(largeOrg.idle(ofSeconds(100)).getAverage() / 100).isLessThan(5000);
        assertThat(largeOrg.links().getAverage()).isLessThan(10);
        assertThat(largeOrg.links().getMax()).isLessThan(24);
        assertThat(largeOrg.honest())
                .allSatisfy(
                        peer -> assertThat(peer.on(largeOrg.channel()).status().getLeader())
                                .isEqualTo(leader.internal().toString()));
    }

    @Seeded
    void blocksGoOnSoonAfterTheLeaderIsKilledOrFrozen(long seed) {
        LargeOrgSimulation largeOrg = start(seed);
        TestPeer killed = largeOrg.leader();
        killed.crash();
        largeOrg.honest().remove(killed);
        largeOrg.channel().order(1, 100);
        largeOrg.channel().awaitTip(ofMillis(2500));
        largeOrg.channel().orderEvery(ofSeconds(1), 10, 100);

        TestPeer frozen = largeOrg.leader();
        frozen.host().pause(ofSeconds(20));
        largeOrg.honest().remove(frozen);
        largeOrg.channel().order(1, 100);
        largeOrg.channel().awaitTip(largeOrg.honest(), ofSeconds(5));
        largeOrg.sim().run(ofSeconds(40));
        assertThat(largeOrg.channel().leaders(largeOrg.org())).hasSize(1);
        largeOrg.sim()
                .runUntil(
                        "everyone misses the dead one",
                        ofMinutes(1),
                        () -> largeOrg.honest().stream().noneMatch(peer -> peer.seesAlive(killed)));
    }

    @Seeded
    void aSideWithNoneOfThoseNextInLineStillFindsALeader(long seed) {
        LargeOrgSimulation largeOrg = start(seed);
        TestPeer leader = largeOrg.leader();
        List<TestPeer> last = largeOrg.honest().stream()
                .filter(peer -> !peer.equals(leader))
                .sorted(Comparator.comparing(TestPeer::id))
                .skip(25)
                .toList();
        largeOrg.sim()
                .links()
                .cut(
                        RealPeers.hosts(last),
                        RealPeers.hosts(largeOrg.honest().stream()
                                .filter(peer -> !last.contains(peer))
                                .toList()));
        largeOrg.channel().order(1, 100);
        largeOrg.channel().awaitTip(ofSeconds(60));
        largeOrg.sim().links().heal();
        largeOrg.sim().run(ofSeconds(60));
        assertThat(largeOrg.channel().leaders(largeOrg.org())).hasSize(1);
    }

    @Test
    void aFloodOfMadeUpSubjectsHidesNoMember() {
        RealPeers net = new RealPeers(new SimNet(1), 1);
        TestOrg org = net.addOrg("org1", 3);
        TestChannel channel = net.addChannel("mychannel", org);
        net.start(org.peer(2));
        ScriptedMember attacker = org.peer(2).startScriptedMember(channel);
        net.sim().run(ofSeconds(10));
        Digest.Builder digest = Digest.newBuilder().setTopic(Topic.TOPIC_ALIVE);
        net.sim()
                .random()
                .longs(20_000)
                .forEach(key -> digest.addSubjects(key).addIncarnations(1).addSequences(1));
        net.sim().always(() -> assertThat(org.peer(0).seesAlive(org.peer(1))).isTrue());
        for (int i = 0; i < 6; i++) {
            attacker.links()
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
        LargeOrgSimulation largeOrg = start(seed);
        TestPeer leader = largeOrg.leader();
        TestPeer deputy = largeOrg.honest().stream()
                .filter(peer -> !peer.equals(leader))
                .min(Comparator.comparing(TestPeer::id))
                .orElseThrow();
        largeOrg.sim()
                .always(() -> assertThat(deputy.on(largeOrg.channel()).status().getLeader())
                        .isNotEmpty());
        // The deputy is the peer next in line to lead. When it resumes, its timers fire before it has read the messages
        // that arrived during the pause.
        deputy.host().pause(ofSeconds(10));
        largeOrg.sim().links().partition(List.of(deputy.host()));
        largeOrg.sim().run(ofSeconds(11));
        largeOrg.sim().links().heal();
        largeOrg.sim().run(ofSeconds(2));
    }
}
