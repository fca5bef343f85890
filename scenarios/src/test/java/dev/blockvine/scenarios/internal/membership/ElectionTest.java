package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Seeds;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class ElectionTest {
    private RealPeers net;
    private TestOrg org;
    private TestChannel channel;
    private List<TestPeer> byId;

    private void declare(long seed, int orderers, boolean relay) {
        net = new RealPeers(new SimNet(seed), orderers);
        org = net.addOrg("org1", 5);
        channel = net.addChannel("mychannel", org);
        net.peers().forEach(peer -> peer.setRelay(relay));
        byId = org.peers().stream().sorted(Comparator.comparing(TestPeer::id)).toList();
    }

    private TestPeer settle(TestPeer... late) {
        net.start(late);
        net.sim().run(ofSeconds(30));
        assertThat(channel.leaders(org)).hasSize(1);
        return channel.leaders(org).get(0);
    }

    static Stream<Arguments> runs() {
        return Seeds.seeds().boxed().flatMap(seed -> Stream.of(Arguments.of(seed, true), Arguments.of(seed, false)));
    }

    @ParameterizedTest(name = "seed {0}, relay {1}")
    @MethodSource("runs")
    void aWorkingLeaderIsKeptAndTheLowestIdSucceedsIt(long seed, boolean relay) {
        declare(seed, 1, relay);
        TestPeer leader = settle(byId.get(0));
        byId.get(0).start();
        net.sim().run(ofSeconds(60));
        assertThat(channel.leaders(org)).containsExactly(leader);
        leader.crash();
        net.sim().run(relay ? ofSeconds(5) : ofSeconds(20));
        assertThat(channel.leaders(org)).containsExactly(byId.get(0));
    }

    @ParameterizedTest(name = "seed {0}, relay {1}")
    @MethodSource("runs")
    void eachSideOfAPartitionLeadsItselfUntilTheyMeetAgain(long seed, boolean relay) {
        declare(seed, 1, relay);
        settle();
        net.sim().links().cut(RealPeers.hosts(byId.subList(0, 2)), RealPeers.hosts(byId.subList(2, 5)));
        channel.orderEvery(ofSeconds(10), 6, 100);
        assertThat(channel.leaders(org)).hasSize(2);
        channel.awaitTip(ofSeconds(1));
        net.sim().links().heal();
        net.sim().run(ofSeconds(30));
        assertThat(channel.leaders(org)).hasSize(1);
    }

    @ParameterizedTest(name = "seed {0}, relay {1}")
    @MethodSource("runs")
    void leadersYieldUntilTheOneNodeThatReachesOrderingLeads(long seed, boolean relay) {
        declare(seed, 1, relay);
        net.sim().links().cut(RealPeers.hosts(byId.subList(0, 4)), net.ordererHosts());
        net.start();
        channel.order(3, 100);
        channel.awaitTip(relay ? ofSeconds(60) : ofSeconds(200));
        net.sim().run(ofSeconds(60));
        assertThat(channel.leaders(org)).containsExactly(byId.get(4));
    }

    @Seeded
    void aNodeThatIsFarBehindLetsTheOthersLead(long seed) {
        declare(seed, 1, true);
        TestPeer behind = byId.get(0);
        TestPeer leader = settle(behind);
        channel.order(100, 100_000);
        net.sim().run(ofSeconds(10));
        behind.host().setBandwidth(2_000_000);
        behind.start();
        net.sim().run(ofSeconds(10));
        leader.crash();
        net.sim().run(ofSeconds(6));
        assertThat(behind.height(channel)).isLessThan(60);
        assertThat(channel.leaders(org)).hasSize(1).doesNotContain(behind);
    }

    @Seeded
    void aLeaderThatIsFarBehindDoesNotUnseatOneThatIsNot(long seed) {
        declare(seed, 1, true);
        TestPeer behind = byId.get(0);
        channel.order(300, 50_000);
        TestPeer leader = settle(behind);
        behind.host().setBandwidth(1_000_000);
        net.sim().links().partition(List.of(behind.host()));
        behind.start();
        net.sim().run(ofSeconds(20));
        assertThat(channel.leaders(org)).contains(behind);
        net.sim().links().heal();
        net.sim().always(() -> assertThat(leader.on(channel).isLeading()).isTrue());
        net.sim().run(ofSeconds(30));
        assertThat(channel.leaders(org)).containsExactly(leader);
    }

    @Seeded
    void staticLeadersAllPullAndFollowersNever(long seed) {
        declare(seed, 1, true);
        byId.subList(0, 3).forEach(peer -> peer.setMode(ElectionSettings.Mode.FOLLOWER));
        byId.subList(3, 5).forEach(peer -> peer.setMode(ElectionSettings.Mode.STATIC_LEADER));
        net.start();
        channel.orderEvery(ofSeconds(1), 30, 100);
        assertThat(channel.leaders(org)).containsExactlyInAnyOrderElementsOf(byId.subList(3, 5));
        assertThat(channel.peers())
                .allSatisfy(peer -> assertThat(peer.on(channel).status().getBlockBytesReceived())
                        .isEqualTo(peer.on(channel).status().getBlockBytesCommitted())
                        .isPositive());
    }

    @Test
    void blocksFlowWithinSecondsOfTheEndOfALongOutage() {
        declare(1, 3, true);
        settle();
        net.ordererHosts().forEach(Host::crash);
        channel.order(1, 100);
        net.sim().run(ofHours(1));
        net.orderers().get(2).start();
        channel.awaitTip(ofSeconds(10));
        net.sim().run(ofSeconds(10));
        assertThat(channel.leaders(org)).hasSize(1);
    }

    @Seeded
    void theFeedMovesOnFromAnOrdererThatDiesOrLies(long seed) {
        declare(seed, 3, true);
        TestPeer leader = settle();
        sourceOf(leader).tamper(Forgeries::merged);
        channel.order(1, 100);
        channel.awaitTip(ofSeconds(1));
        assertThat(leader.refused(Refusal.BAD_BLOCK)).isEqualTo(1);
        sourceOf(leader).host().crash();
        channel.order(1, 100);
        channel.awaitTip(ofSeconds(1));
        assertThat(channel.leaders(org)).containsExactly(leader);
    }

    @Seeded
    void theFeedMovesOnFromAnOrdererThatWithholdsWhatOthersHave(long seed) {
        declare(seed, 2, true);
        byId.subList(0, 2).forEach(peer -> peer.setMode(ElectionSettings.Mode.STATIC_LEADER));
        byId.subList(2, 5).forEach(peer -> peer.setMode(ElectionSettings.Mode.FOLLOWER));
        net.sim()
                .links()
                .cut(List.of(byId.get(0).host()), List.of(net.orderers().get(1).host()));
        net.sim()
                .links()
                .cut(List.of(byId.get(1).host()), List.of(net.orderers().get(0).host()));
        net.start();
        net.sim().run(ofSeconds(20));
        net.sim().links().heal();
        net.orderers().get(0).withhold();
        channel.orderEvery(ofSeconds(1), 10, 100);
        assertThat(sourceOf(byId.get(0))).isSameAs(net.orderers().get(1));
    }

    private ScriptedOrderer sourceOf(TestPeer leader) {
        return net.orderers().stream()
                .filter(orderer -> leader.on(channel).status().getSource().equals("ordering " + orderer.endpoint()))
                .findFirst()
                .orElseThrow();
    }
}
