package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

class RelayTest {
    private static final int BLOCK_BYTES = 160_000;

    private RealPeers net;
    private TestOrg org;
    private TestChannel channel;

    private void declare(long seed, int peers) {
        net = new RealPeers(new SimNet(seed), 1);
        org = net.addOrg("org1", peers);
        channel = net.addChannel("mychannel", org);
    }

    private TestPeer settle(TestPeer... late) {
        net.start(late);
        channel.awaitFullViews(ofSeconds(30));
        net.sim().run(ofSeconds(3));
        return channel.awaitLeader(org, ofSeconds(10));
    }

    private double copies(TestPeer peer) {
        ChannelStatus status = peer.on(channel).status();
        return (double) status.getBlockBytesReceived() / status.getBlockBytesCommitted();
    }

    private List<TestPeer> others(TestPeer peer) {
        return channel.peers().stream().filter(other -> !other.equals(peer)).toList();
    }

    @Seeded
    void eachNodeGetsOneCopyOnTheWireAndOrderingSendsOne(long seed) {
        declare(seed, 20);
        settle();
        // For the first ten seconds after a peer starts, its alive messages carry its certificate. Wait until that is
        // over.
        net.sim().run(ofSeconds(15));
        Map<Host, Long> before = new HashMap<>();
        net.peers().forEach(peer -> before.put(peer.host(), peer.host().bytesReceived()));
        channel.orderEvery(ofMillis(200), 25, BLOCK_BYTES);
        assertThat(channel.awaitTip(ofSeconds(1))).isZero();
        double ordered = 25.0 * channel.chain().block(1).size();
        assertThat(net.peers())
                .allSatisfy(peer -> assertThat((peer.host().bytesReceived() - before.get(peer.host())) / ordered)
                        .isBetween(1.0, 1.05));
        assertThat(net.orderers().get(0).host().bytesSent() / ordered).isBetween(1.0, 1.01);
    }

    /** Every peer starts as a neighbour of the bootstrap peers, and the leader is one of the bootstrap peers. */
    @Seeded
    void aLeaderThatEveryoneKnowsSendsOnlyEightCopies(long seed) {
        declare(seed, 24);
        org.peers().forEach(peer -> peer.setMode(ElectionSettings.Mode.FOLLOWER));
        org.peer(0).setMode(ElectionSettings.Mode.STATIC_LEADER);
        settle();
        channel.orderEvery(ofMillis(500), 3, 1000);
        Map<Host, Long> before = new HashMap<>();
        net.peers().forEach(peer -> before.put(peer.host(), peer.host().bytesSent()));
        channel.orderEvery(ofMillis(100), 20, BLOCK_BYTES);
        assertThat(channel.awaitTip(ofSeconds(1))).isZero();
        assertThat(before)
                .allSatisfy((host, sent) -> assertThat((host.bytesSent() - sent) / (20.0 * BLOCK_BYTES))
                        .isLessThan(8.3));
    }

    @Seeded
    void aCrowdedNodeStillTakesThoseWhoReachNobodyElse(long seed) {
        declare(seed, 12);
        org.peers().forEach(peer -> peer.setMode(ElectionSettings.Mode.FOLLOWER));
        org.peer(0).setMode(ElectionSettings.Mode.STATIC_LEADER);
        net.start();
        channel.awaitFullViews(ofSeconds(10));
        List<Host> others = RealPeers.hosts(org.peers().subList(1, 12));
        net.sim().links().cut(others, others);
        // The followers can now reach only the leader. They get a minute to replace their unreachable neighbours, a
        // few at a time. After that, a block must reach them all within 50 ms.
        channel.orderEvery(ofSeconds(1), 60, 1000);
        channel.order(1, 1000);
        channel.awaitTip(ofMillis(50));
    }

    @Seeded
    void slowLinksCauseNoSecondCopies(long seed) {
        declare(seed, 12);
        net.peers().forEach(peer -> peer.host().setBandwidth(100_000_000));
        net.sim().links().setLatency(ofMillis(20));
        settle();
        channel.orderEvery(ofSeconds(2), 10, 2_000_000);
        channel.awaitTip(ofSeconds(5));
        assertThat(net.peers()).allSatisfy(peer -> assertThat(copies(peer)).isLessThanOrEqualTo(1.1));
    }

    @Seeded
    void theTreeFindsItsNewRootWhenTheLeaderIsKilled(long seed) {
        declare(seed, 12);
        TestPeer leader = settle();
        channel.orderEvery(ofMillis(100), 5, 10_000);
        leader.crash();
        channel.order(1, 10_000);
        channel.awaitTip(ofSeconds(4));
        channel.orderEvery(ofMillis(500), 10, 10_000);
        channel.order(1, 10_000);
        channel.awaitTip(ofMillis(50));
        assertThat(channel.peers()).allSatisfy(peer -> assertThat(copies(peer)).isLessThan(1.1));
    }

    /**
     * Each time that a node changes its relay parent, it waits longer before it gives up on the next parent. That extra
     * wait must shrink again over time.
     */
    @Seeded
    void theThirdFailoverIsAsQuickAsTheFirst(long seed) {
        declare(seed, 20);
        settle();
        for (int round = 0; round < 3; round++) {
            channel.orderEvery(ofMillis(300), 40, 1000);
            channel.awaitLeader(org, ofSeconds(5)).crash();
            channel.order(1, 1000);
            channel.awaitTip(ofMillis(1200));
        }
    }

    @Seeded
    void aNodeWithAFullDiskSlowsNobodyAndResumes(long seed) {
        declare(seed, 8);
        TestPeer stuck = others(settle()).get(0);
        channel.orderEvery(ofMillis(100), 3, 1000);
        stuck.host().disk().setFull(true);
        channel.orderEvery(ofMillis(100), 100, BLOCK_BYTES);
        channel.order(1, BLOCK_BYTES);
        channel.awaitTip(others(stuck), ofMillis(100));
        assertThat(stuck.on(channel).status().getHalted()).contains("No space left");
        stuck.host().disk().setFull(false);
        channel.awaitTip(ofSeconds(10));
        assertThat(stuck.on(channel).status().getHalted()).isEmpty();
    }

    @Seeded
    void aLateNodeStreamsFromSeveralNodesAtOnceAndThenJoinsTheTree(long seed) {
        declare(seed, 6);
        TestPeer late = org.peer(5);
        settle(late);
        channel.order(600, 40_000);
        channel.awaitTip(ofSeconds(10));
        net.sim().run(ofSeconds(5));
        Set<Host> senders = new HashSet<>();
        net.sim().links().observe(sent -> {
            if (sent.to().equals(late.host()) && sent.message().size() > 40_000) {
                senders.add(sent.from());
            }
        });
        late.start();
        channel.awaitTip(ofSeconds(3));
        assertThat(senders).hasSizeGreaterThan(2).doesNotContainAnyElementsOf(net.ordererHosts());
        channel.orderEvery(ofMillis(500), 2, 40_000);
        assertThat(late.on(channel).status().getSource()).startsWith("relay");
        assertThat(copies(late)).isLessThan(1.05);
    }

    @Seeded
    void aFollowerThatMissedManyBlocksReachesTheTipWithNoNewOnes(long seed) {
        declare(seed, 5);
        net.peers().forEach(peer -> peer.setRelay(seed % 2 == 0));
        net.start();
        TestPeer follower = others(channel.awaitLeader(org, ofSeconds(30))).get(0);
        net.sim().links().partition(List.of(follower.host()));
        channel.orderEvery(ofSeconds(3), 50, 1000);
        channel.order(450, 1000);
        net.sim().links().heal();
        net.sim().links().cut(List.of(follower.host()), net.ordererHosts());
        channel.awaitTip(ofSeconds(30));
    }

    @Seeded
    void anOrganisationCutOffFromOrderingKeepsUpThroughAnother(long seed) {
        net = new RealPeers(new SimNet(seed), 1);
        org = net.addOrg("org1", 4);
        channel = net.addChannel("mychannel", org, net.addOrg("org2", 2));
        net.sim().links().cut(RealPeers.hosts(org.peers()), net.ordererHosts());
        net.start();
        for (int i = 0; i < 5; i++) {
            channel.orderEvery(ofMillis(200), 50, 1000);
            channel.awaitTip(ofSeconds(10));
        }
    }

    @Seeded
    void manyChannelsAdvanceWithinOneSmallBudget(long seed) {
        net = new RealPeers(new SimNet(seed), 1);
        org = net.addOrg("org1", 3);
        List<TestChannel> channels = IntStream.range(0, 12)
                .mapToObj(i -> net.addChannel("channel" + i, org))
                .toList();
        net.peers().forEach(peer -> peer.setBlockBufferBytes(1 << 20));
        net.start();
        channels.forEach(each -> each.order(8, 400_000));
        channels.forEach(each -> each.awaitTip(ofSeconds(20)));
    }
}
