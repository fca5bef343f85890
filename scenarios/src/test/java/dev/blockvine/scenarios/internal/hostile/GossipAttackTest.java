package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.replication.Replicas;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests gossip against one peer that is slow on purpose, or that re-cuts blocks. To re-cut is to move bytes between a
 * block's signed fields, which keeps its signatures valid. Also tests slow links on which every node is honest.
 */
class GossipAttackTest extends GossipScenario {
    /**
     * The nearest source of a joining peer leaves out the config block that revokes a peer. To hide the gap, it names
     * the previous config block in the unsigned metadata that points to the last config.
     */
    @ParameterizedTest(name = "BFT {0}")
    @ValueSource(booleans = {false, true})
    void hiddenConfig(boolean bft) {
        declare(1, 5);
        if (bft) {
            channel.chain()
                    .signAsQuorum(IntStream.range(0, 4)
                            .mapToObj(i -> net.ordering().enrol("consenter" + i, Organisation.ORDERER))
                            .toList());
        }
        long before = channel.chain().tip().lastConfig();
        TestPeer joiner = org.peer(4);
        replicateOnAllBut(joiner);
        revokeAfterThreeBlocks(List.of(org.enrol("thief", Organisation.PEER)));
        org.peers()
                .subList(1, 4)
                .forEach(far -> sim.links().impair(far.host(), joiner.host(), new Impairment(false, ofMillis(20), 0)));
        hostile(org.peer(0)).hideConfigs(1);
        org.peer(0).host().meddle(HostileWire.blocks(block -> withValueHidden(block, before)));

        ChainDigest state = join(joiner);
        channel.order(30, 100);
        channel.awaitTip(ofSeconds(30));
        assertThat(joiner.refused(Refusal.BAD_BLOCK)).isPositive();
        assertThat(joiner.on(channel).config().sequence())
                .isEqualTo(channel.chain().tip().config().sequence());
        assertThat(state.isTrueOf(channel)).isTrue();
    }

    /**
     * One peer signs a false checkpoint with its own private key and those of two revoked peers. The checkpoint is for
     * a block that seems to come before the revocation.
     */
    @Test
    void falseState() {
        declare(1, 5);
        TestPeer attacker = org.peer(0);
        TestPeer joiner = org.peer(4);
        List<SigningIdentity> stolen = List.of(org.enrol("a", Organisation.PEER), org.enrol("b", Organisation.PEER));
        replicateOnAllBut(joiner);
        revokeAfterThreeBlocks(stolen);
        hostile(attacker).hideConfigs(1);
        hostile(attacker).offerFalseState(List.of(attacker.signer(), stolen.get(0), stolen.get(1)));
        attacker.host().meddle(HostileWire.blocks(block -> withValueHidden(block, 0)));

        ChainDigest state = join(joiner);
        sim.run(ofSeconds(20));
        assertThat(joiner.refused(Refusal.BAD_BLOCK)).isPositive();
        assertThat(state.last).isEqualTo(channel.height() - 1);
        assertThat(state.isTrueOf(channel)).isTrue();
    }

    @Test
    void slowParent() {
        assertThat(worstLagBelow(parent -> parent.host().pace(Drip.every(sim, ofMillis(1500)))))
                .isLessThan(ofSeconds(10));
    }

    /** A relay parent announces each block, and sends it very slowly without ever stopping. */
    @Test
    void dripParent() {
        assertThat(worstLagBelow(parent -> parent.host().pace(HostileWire.trickle(15_000))))
                .isLessThan(ofSeconds(10));
    }

    /**
     * The leader announces a height far beyond the truth, and sends only one block every two seconds. That keeps the
     * other peers busy catching up from it.
     */
    @ParameterizedTest(name = "by Deliver too: {0}")
    @ValueSource(booleans = {false, true})
    void dripLeader(boolean everywhere) {
        declare(1, 6);
        TestPeer leader = settle();
        hostile(leader).claimAhead(1000);
        Host.Pacer drip = Drip.every(sim, ofSeconds(2));
        leader.host().pace(sent -> everywhere || sent.method().equals(Methods.RELAY) ? drip.of(sent) : Host.Pace.FULL);

        assertThat(worstLag(Replicas.without(org.peers(), leader), ofMillis(200), 300, 200))
                .isLessThan(ofSeconds(25));
        assertThat(Replicas.without(channel.leaders(org), leader)).hasSize(1);
    }

    /** A leader pads its blocks. The peers' stores in this test accept only the exact bytes that were ordered. */
    @Test
    void paddedBlocks() {
        declare(1, 4);
        TestPeer late = org.peer(3);
        TestPeer leader = settle(late);
        leader.host()
                .meddle(HostileWire.blocks(block -> block.toBuilder()
                        .setMetadata(block.getMetadata().toBuilder()
                                .setMetadata(
                                        MetadataSlots.SIGNATURES,
                                        block.getMetadata()
                                                .getMetadata(MetadataSlots.SIGNATURES)
                                                .concat(HostilePeer.padding(1_000_000)
                                                        .toByteString())))
                        .build()));
        channel.orderEvery(ofSeconds(1), 40, 1000);
        channel.awaitTip(ofSeconds(10));
        leader.crash();
        late.start();
        channel.awaitTip(ofSeconds(30));
        assertThat(late.host().bytesReceived()).isLessThan(300_000);
    }

    /**
     * The author sends 10 MB of application messages a second, of which other peers may forward only 2 MiB a second.
     */
    @Test
    void paddedAppMessages() {
        declare(1, 5);
        TestPeer leader = settle();
        TestPeer author = Replicas.without(org.peers(), leader).get(0);
        TestPeer reader = Replicas.without(org.peers(), leader).get(1);
        long[] bytes = {0};
        reader.on(channel)
                .applications()
                .messaging()
                .addReader((from, appMessage) -> bytes[0] += appMessage.getSerializedSize());
        hostile(author)
                .sendAppMessages(
                        Letter.newBuilder().setUnknownFields(HostilePeer.padding(120_000)), ofMillis(12), leader);
        sim.run(ofSeconds(3));
        bytes[0] = 0;
        sim.run(ofSeconds(4));
        assertThat(leader.refused(Refusal.OVERFLOW)).isPositive();
        assertThat(bytes[0] / 4).isBetween(1L << 20, 2_200_000L);
    }

    @ParameterizedTest(name = "swapped {0}")
    @ValueSource(booleans = {true, false})
    void secretSwap(boolean swaps) {
        declare(1, 8);
        org.peers().forEach(TestPeer::keepPrivate);
        TestPeer late = org.peer(7);
        TestPeer attacker = org.peer(6);
        hostile(attacker).tamperWithSecrets(swaps);
        settle(late);
        late.start();
        sim.run(ofMinutes(1));
        List<TestPeer> honest = Replicas.without(org.peers(), attacker);
        for (TestPeer peer : honest) {
            assertThat(Replicas.without(honest, peer))
                    .allMatch(other -> peer.seesAlive(other)
                            && other.internal()
                                    .equals(peer.node()
                                            .aliveMembers()
                                            .alive(other.id())
                                            .address()));
        }
        honest.forEach(peer -> peer.host().resetConnections());
        sim.run(ofSeconds(30));
        assertThat(channel.leaders(org)).hasSize(1);
    }

    @ParameterizedTest(name = "{0} sources, blocks of {1} bytes, relay {2}")
    @CsvSource({"7, 4000000, true", "1, 4000000, true", "3, 200000, true", "3, 4000000, false"})
    void slowCatchUp(int sources, int blockBytes, boolean relay) {
        declare(1, sources + 1);
        TestPeer late = org.peer(sources);
        late.setRelay(relay);
        late.setMode(ElectionSettings.Mode.FOLLOWER);
        settle(late);
        channel.orderEvery(ofMillis(250), 40_000_000 / blockBytes, blockBytes);
        channel.awaitTip(ofMinutes(1));
        late.host().setBandwidth(2_000_000);
        late.start();
        sim.runUntil(
                "a full view",
                ofSeconds(5),
                () -> late.on(channel).view().size() == sources && org.peer(0).seesAlive(late));
        sim.always(() -> assertThat(
                        late.on(channel).view().size() == sources && org.peer(0).seesAlive(late))
                .as("nobody is taken for dead")
                .isTrue());

        assertThat(channel.awaitTip(ofMinutes(30))).isLessThan(ofMillis((long) (1.3 * 160_000)));
        assertThat(late.host().bytesReceived()).isLessThan((long) (1.3 * 40_000_000));
    }

    /** The checkpoint's block has 4 MB, and so takes 6.4 s at 5 Mbit/s. */
    @Test
    void slowJoin() {
        declare(1, 4);
        TestPeer joiner = org.peer(3);
        replicateOnAllBut(joiner);
        channel.order(19, 100);
        channel.order(1, 4_000_000);
        channel.order(2, 100);
        sim.run(ofSeconds(10));
        joiner.host().setBandwidth(5_000_000);
        long start = sim.nanos();
        join(joiner);

        assertThat(joiner.on(channel).ledger().first()).isEqualTo(20);
        assertThat(Duration.ofNanos(sim.nanos() - start)).isLessThan(ofMillis((long) (1.3 * 6400)));
        assertThat(joiner.host().bytesReceived()).isLessThan((long) (1.3 * 4_000_000));
    }

    /**
     * Finds the peer with the most children in the relay tree, and makes it hostile with {@code turn}. Returns the
     * longest time for which any other node is then behind.
     */
    private Duration worstLagBelow(Consumer<TestPeer> turn) {
        declare(1, 20);
        TestPeer parent = Replicas.without(org.peers(), settle()).stream()
                .max(Comparator.comparingInt(peer -> peer.on(channel).status().getFollowersCount()))
                .orElseThrow();
        assertThat(parent.on(channel).status().getFollowersCount()).isPositive();
        List<TestPeer> leaders = channel.leaders(org);
        turn.accept(parent);
        Duration worst = worstLag(Replicas.without(org.peers(), parent), ofMillis(500), 120, 45_000);
        assertThat(channel.leaders(org)).isEqualTo(leaders);
        return worst;
    }
}
