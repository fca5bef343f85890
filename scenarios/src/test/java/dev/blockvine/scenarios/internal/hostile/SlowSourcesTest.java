package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.replication.Replicas;
import dev.blockvine.scenarios.internal.spread.ModelFabricPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.internal.CarriedBlocks;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests that every way of fetching blocks and snapshots tolerates a slow link, and gives up on a source that is slow on
 * purpose.
 */
class SlowSourcesTest extends GossipScenario {
    @Test
    void theLeaderAndBothDeputiesWithhold() {
        declare(1, 9);
        settle();
        List<TestPeer> byId =
                org.peers().stream().sorted(Comparator.comparing(TestPeer::id)).toList();
        for (TestPeer attacker : byId.subList(0, 3)) {
            hostile(attacker).withholdBlocks();
            hostile(attacker).claimAhead(-1000);
            hostile(attacker).vote(attacker.equals(byId.get(0)));
            sim.links().cut(List.of(attacker.host()), net.ordererHosts());
        }
        assertThat(worstLag(byId.subList(3, 9), ofSeconds(1), 90, 100)).isLessThan(ofSeconds(40));
    }

    @Test
    void aMemberThatStandsAndNeverDeclaresItselfDoesNotKeepOthersFromLeading() {
        declare(1, 4);
        TestPeer lowest =
                org.peers().stream().min(Comparator.comparing(TestPeer::id)).orElseThrow();
        hostile(lowest).neverDeclare();
        hostile(lowest).vote(false);
        net.start();
        sim.runUntil(
                "an honest leader",
                ofSeconds(20),
                () -> !Replicas.without(channel.leaders(org), lowest).isEmpty());
    }

    /**
     * The victim never pulls from the orderers, and can learn other peers' heights only by asking those peers directly.
     */
    @Test
    void aNodeWhoseNeighboursKeepAllHeightsFromItAsksAMember() {
        declare(1, 5);
        org.peers().forEach(peer -> peer.setMode(ElectionSettings.Mode.FOLLOWER));
        org.peer(0).setMode(ElectionSettings.Mode.STATIC_LEADER);
        settle();
        TestPeer victim = org.peer(4);
        org.peers()
                .forEach(peer -> peer.host()
                        .meddle(sent -> sent.to().equals(victim.host())
                                        && sent.method().equals(Methods.RELAY)
                                        && CarriedBlocks.parse(RelayMessage.parser(), sent)
                                                .filter(message ->
                                                        message.hasHave() || message.hasPushed() || message.hasDigest())
                                                .isPresent()
                                ? List.of()
                                : List.of(sent.message())));
        assertThat(worstLag(List.of(victim), ofSeconds(1), 120, 100)).isBetween(ofSeconds(10), ofSeconds(45));
    }

    /**
     * For five minutes, a hostile leader answers requests for blocks with slow junk, so that peers ask a second source
     * in a race with it. Those races must not lengthen the time that a peer later waits before it asks another source.
     */
    @Test
    void aLeaderThatHasAnsweredRacesWithJunkForLongThenWithholds() {
        declare(1, 4);
        TestPeer leader = settle();
        hostile(leader).claimAhead(1);
        hostile(leader).padOwnStateInfo(10_000, ofMillis(500));
        hostile(leader).withholdBlocks();
        hostile(leader).answerWithJunk(64_000);
        sim.run(ofMinutes(5));
        channel.order(1, 1000);
        channel.awaitTip(Replicas.without(org.peers(), leader), ofSeconds(25));
        sim.runUntil(
                "another leader",
                ofSeconds(10),
                () -> !Replicas.without(channel.leaders(org), leader).isEmpty());
    }

    @Test
    void aLeaderDripsWhileOrderingIsFarAway() {
        declare(1, 5);
        TestPeer leader = settle();
        Host orderer = net.ordererHosts().get(0);
        for (TestPeer peer : org.peers()) {
            sim.links().impair(peer.host(), orderer, new Impairment(false, ofMillis(700), 0));
            sim.links().impair(orderer, peer.host(), new Impairment(false, ofMillis(700), 0));
        }
        leader.host().pace(Drip.every(sim, ofMillis(1500)));
        assertThat(worstLag(Replicas.without(org.peers(), leader), ofMillis(500), 200, 100))
                .isLessThan(ofSeconds(35));
    }

    /**
     * Each block arrives just after it has become overdue, so a peer can notice that it is behind only from the
     * orderers' newest block header.
     */
    @ParameterizedTest
    @ValueSource(ints = {5500, 7000, 9000})
    void aLeaderLetsOutABlockJustAsEachIsOverdue(int millis) {
        declare(1, 4);
        TestPeer leader = settle();
        leader.host().meddle(HostileWire.claim(() -> 1, leader.signer()));
        leader.host().pace(Drip.every(sim, ofMillis(millis)));
        assertThat(worstLag(Replicas.without(org.peers(), leader), ofSeconds(1), 110, 100))
                .isLessThan(ofSeconds(35));
    }

    @Test
    void aSilentLeaderIsNotKeptForItsJunk() {
        declare(1, 4);
        TestPeer leader = settle();
        hostile(leader).neverDeclare();
        hostile(leader).withholdBlocks();
        hostile(leader).padOwnStateInfo(10_000, ofMillis(500));
        worstLag(List.of(), ofSeconds(1), 30, 100);
        assertThat(Replicas.without(channel.leaders(org), leader)).hasSize(1);
    }

    /** The existing peers' links are much slower than the links of the orderer and the joining peer. */
    @Test
    void aNewcomerWithABacklogLeavesTheLeaderAndOrderingAlone() {
        declare(1, 4);
        TestPeer late = org.peer(3);
        net.start(late);
        channel.order(500, 50_000);
        channel.awaitTip(ofMinutes(1));
        TestPeer leader = channel.awaitLeader(org, ofSeconds(10));
        Replicas.without(org.peers(), late).forEach(peer -> peer.host().setBandwidth(3_000_000));
        long before = net.ordererHosts().get(0).bytesSent();
        late.start();
        sim.always(() -> assertThat(channel.leaders(org)).containsExactly(leader));
        assertThat(channel.awaitTip(ofMinutes(3))).isGreaterThan(ofSeconds(20));
        assertThat(net.ordererHosts().get(0).bytesSent() - before).isLessThan(100_000);
        assertThat(late.host().bytesReceived())
                .isLessThan((long) (1.3 * 500 * channel.chain().block(1).size()));
    }

    @ParameterizedTest
    @ValueSource(ints = {500_000, 2_000_000})
    void aSnapshotCrossesASlowLinkOnce(int bitsPerSecond) {
        declare(1, 7);
        TestPeer joiner = org.peer(6);
        replicateOnAllBut(joiner);
        applications.forEach(application -> application.paddingBytes = 8_000_000);
        channel.order(12, 100);
        sim.run(ofSeconds(5));
        sim.links().setLatency(ofMillis(50));
        joiner.host().setBandwidth(bitsPerSecond);
        join(joiner);
        assertThat(joiner.host().bytesReceived()).isBetween(8_000_000L, (long) (1.3 * 8_000_000));
    }

    @Test
    void relaysThatDripTheirChunks() {
        declare(1, 9);
        TestPeer leader = settle();
        List<TestPeer> others = Replicas.without(org.peers(), leader);
        others.subList(0, 3).forEach(attacker -> attacker.host().pace(HostileWire.trickle(40_000)));
        assertThat(worstLag(others.subList(3, 8), ofSeconds(1), 25, 600_000)).isLessThan(ofSeconds(12));
        assertThat(worstLag(others.subList(3, 8), ofSeconds(1), 10, 600_000)).isLessThan(ofSeconds(6));
    }

    /** A block of 8 MB takes 64 s, which is far longer than a source is normally given to supply a block. */
    @Test
    void aBftLeaderOnASlowLinkFetchesABlockOnce() {
        net = new RealPeers(new SimNet(1), 4);
        sim = net.sim();
        org = net.addOrg("org1", 1);
        channel = net.addChannel("main", org);
        channel.chain()
                .signAsQuorum(IntStream.range(0, 4)
                        .mapToObj(i -> net.ordering().enrol("consenter" + i, Organisation.ORDERER))
                        .toList());
        Host host = settle().host();
        host.setBandwidth(1_000_000);
        long before = host.bytesReceived();
        channel.order(1, 8_000_000);
        assertThat(channel.awaitTip(ofMinutes(10))).isLessThan(ofMillis((long) (1.3 * 64_000)));
        assertThat(host.bytesReceived() - before).isLessThan((long) (1.3 * 8_000_000));
    }

    @Test
    void nobodyOnASlowLinkDeposesAnHonestLeader() {
        declare(1, 4);
        TestPeer leader = settle();
        Replicas.without(org.peers(), leader).forEach(peer -> peer.host().setBandwidth(1_000_000));
        sim.always(() -> assertThat(channel.leaders(org)).containsExactly(leader));
        channel.order(2, 3_000_000);
        channel.awaitTip(ofMinutes(3));
    }

    @Test
    void allButOneSourceDripASnapshot() {
        declare(1, 7);
        TestPeer joiner = org.peer(6);
        replicateOnAllBut(joiner);
        applications.forEach(application -> application.paddingBytes = 6 << 20);
        channel.order(12, 100);
        sim.run(ofSeconds(5));
        org.peers().subList(1, 6).forEach(attacker -> attacker.host().pace(HostileWire.trickle(8_000)));
        long start = sim.nanos();
        join(joiner);
        assertThat(joiner.on(channel).ledger().first()).isEqualTo(10);
        assertThat(Duration.ofNanos(sim.nanos() - start)).isLessThan(ofSeconds(30));
    }

    @Test
    void membersDripTheBlocksFromBelowAWindow() {
        declare(1, 4);
        TestPeer reader = org.peer(3);
        reader.setWindowBytes(1 << 20);
        net.start();
        channel.order(40, 100_000);
        channel.awaitTip(ofMinutes(1));
        sim.run(ofSeconds(10));
        assertThat(reader.on(channel).ledger().first()).isGreaterThan(20);
        org.peers().subList(0, 3).forEach(attacker -> attacker.host().pace(HostileWire.trickle(8_000)));
        BlockCursor cursor = reader.on(channel).cursor(20);
        long start = sim.nanos();
        for (long number = 1; number <= 20; number++) {
            List<Object> read = new ArrayList<>();
            cursor.read(number, 1, 0, read::addAll, read::add);
            sim.runUntil("an old block", ofMinutes(1), () -> !read.isEmpty());
            assertThat(read).containsExactly(channel.chain().block(number).bytes());
        }
        assertThat(Duration.ofNanos(sim.nanos() - start)).isLessThan(ofSeconds(25));
    }

    /**
     * Either of the two nodes may be assigned to send blocks to the Fabric peer, so the test runs twice, with a
     * different node as the slow one.
     */
    @ParameterizedTest
    @ValueSource(ints = {0, 1})
    void aFeederDripsToAFabricPeer(int attacker) {
        declare(1, 2);
        settle();
        ModelFabricPeer fabric = new ModelFabricPeer(org.addPeer(), channel, new ArrayList<>());
        Host.Pacer drip = Drip.every(sim, ofSeconds(3));
        org.peer(attacker).host().pace(sent -> sent.method().equals(Methods.GOSSIP) ? drip.of(sent) : Host.Pace.FULL);
        for (int i = 0; i < 200; i++) {
            channel.orderEvery(ofSeconds(1), 1, 100);
            assertThat(channel.height() - fabric.height).isLessThan(45);
        }
    }

    @Test
    void aFabricPeerOnASlowLinkGetsEachBlockOnce() {
        declare(1, 1);
        settle();
        TestPeer place = org.addPeer();
        ModelFabricPeer fabric = new ModelFabricPeer(place, channel, new ArrayList<>());
        sim.runUntil("the first blocks", ofSeconds(30), () -> fabric.height == channel.height());
        place.host().setBandwidth(2_000_000);
        long before = place.host().bytesReceived();
        channel.order(3, 4_000_000);
        sim.runUntil("the large blocks", ofMinutes(5), () -> fabric.height == channel.height());
        sim.run(ofSeconds(30));
        assertThat(place.host().bytesReceived() - before).isLessThan((long) (1.3 * 12_000_000));
    }
}
