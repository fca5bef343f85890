package dev.blockvine.scenarios.internal.replication;

import static dev.blockvine.node.CheckpointPolicy.organisations;
import static dev.blockvine.node.CheckpointPolicy.tolerating;
import static dev.blockvine.scenarios.internal.replication.Replicas.without;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Transaction;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Tests applications, their snapshots, and how nodes judge the state hashes that other nodes sign for checkpoints. */
class CheckpointTest {
    /** An application that diverges by counting the transactions of one chosen block twice. */
    private static final class DivergingTally extends Tally {
        private long block;

        DivergingTally(long block) {
            super(100);
            this.block = block;
        }

        @Override
        public State apply(State state, Transaction transaction) throws IOException {
            return super.apply(
                    transaction.blockNumber() == block ? super.apply(state, transaction) : state, transaction);
        }
    }

    @Seeded
    void eachBlockTakesEffectOnceAcrossPowerCutsAtAnyWrite(long seed) throws IOException {
        Replicas all = new Replicas(seed, 2, 1);
        all.start(new Tally(3000).every(3, organisations(2)).withPruning(), all.net.peers());
        for (int round = 0; round < 40; round++) {
            TestPeer victim = all.net.peers().get(round % 3);
            victim.host().disk().cutPowerAfter(all.sim.random().nextInt(60));
            all.channel.orderEvery(ofMillis(150), 4, 60_000);
            all.restart(victim);
            // The next power cut may come while the peer restores its snapshot.
            all.sim.run(ofMillis(all.sim.random().nextInt(2) * 1500L));
        }
        all.channel.orderEvery(ofSeconds(1), 8, 60_000);
        all.awaitRightState(all.net.peers());
        all.awaitCheckpoint(168, all.net.peers());
        all.sim.run(ofSeconds(1));
        for (TestPeer peer : all.net.peers()) {
            assertThat(all.status(peer).getFirstBlock()).isBetween(150L, 165L);
            assertThat(peer.host().disk().list(Replicas.SNAPSHOTS)).hasSize(6);
        }
    }

    @Seeded
    void aNodeWhoseStateDiffersHaltsSaysSoAndRecoversOnceItsApplicationIsMended(long seed) throws IOException {
        Replicas all = new Replicas(seed, 2, 1);
        TestPeer odd = all.org1.peer(1);
        DivergingTally astray = new DivergingTally(13);
        all.start(new Tally(100).every(10, organisations(2)), without(all.net.peers(), odd));
        all.start(astray.every(10, organisations(2)), List.of(odd));
        all.channel.order(10, 100);
        all.awaitCheckpoint(10, all.net.peers());
        all.channel.order(10, 100);
        all.sim.runUntil("a halt", ofSeconds(30), () -> odd.on(all.channel).isHalted());
        assertThat(all.status(odd).getHalted())
                .startsWith("the state of tally after block 20 differs from a valid checkpoint");

        all.channel.order(10, 100);
        all.awaitCheckpoint(30, without(all.net.peers(), odd));
        assertThat(odd.height(all.channel)).isEqualTo(21);
        List<String> refusals = new ArrayList<>();
        odd.on(all.channel)
                .applicationRunner()
                .orElseThrow()
                .query(0, () -> "state", refusals::add, failure -> refusals.add(failure.getMessage()));
        assertThat(refusals).singleElement().asString().contains("differs from a valid checkpoint");

        all.restart(odd);
        all.sim.runUntil(
                "a halt again",
                ofSeconds(30),
                () -> odd.hasJoined(all.channel) && odd.on(all.channel).isHalted());
        all.sim.run(ofSeconds(1));
        astray.block = -1;
        all.restart(odd);
        all.awaitRightState(all.net.peers());
        all.awaitCheckpoint(30, List.of(odd));
    }

    @Seeded
    void hostilePeersBelowThePolicyHaltNobodyAndMisleadNoNewcomer(long seed) throws IOException {
        Replicas all = new Replicas(seed, 4, 3);
        List<TestPeer> attackers = List.of(all.org1.peer(0), all.org1.peer(1));
        TestPeer newcomer = all.org1.peer(3);
        List<TestPeer> honest = without(all.net.peers(), attackers.get(0), attackers.get(1), newcomer);
        // The hostile peers agree on a false state, treat it as valid, and sign checkpoints twice as often as the
        // honest peers do.
        Tally lie = new DivergingTally(2);
        all.start(
                lie.every(
                        5,
                        CheckpointPolicy.trusting(
                                2,
                                attackers.stream()
                                        .map(peer -> peer.signer().identity().certificate())
                                        .toList())),
                attackers);
        CheckpointPolicy policy = seed % 2 == 0 ? organisations(2) : tolerating(2);
        all.start(new Tally(100).every(10, policy), honest);
        all.channel.orderEvery(ofMillis(300), 25, 100);
        all.awaitCheckpoint(25, attackers);
        for (int i = 0; i < 20; i++) {
            for (TestPeer attacker : attackers) {
                attacker.on(all.channel)
                        .applications()
                        .claims()
                        .publish(StateClaim.newBuilder()
                                .setApplication("tally")
                                .setNumber(10L * (i % 5) + 10)
                                .setStateHash(ByteString.copyFromUtf8("false " + i))
                                .build());
            }
            all.sim.run(ofMillis(100));
        }
        all.awaitCheckpoint(20, honest);

        all.start(new Tally(100).every(10, policy).withJoinFromCheckpoint(ofMinutes(5)), List.of(newcomer));
        all.awaitRightState(List.of(newcomer));
        assertThat(all.status(newcomer).getFirstBlock()).isEqualTo(20);
        assertThat(newcomer.refused(Refusal.FORGED)).isPositive();
        all.channel.orderEvery(ofMillis(300), 25, 100);
        all.awaitCheckpoint(50, without(all.net.peers(), attackers.get(0), attackers.get(1)));
        all.awaitRightState(without(all.net.peers(), attackers.get(0), attackers.get(1)));
    }

    @Test
    void aCheckpointNeedsAllTheVoicesThatItsPolicyAsksForAndAClientHasNone() {
        Replicas all = new Replicas(1, 3, 2);
        TestPeer client = all.org2.peer(0);
        client.setSigner(all.org2.enrol("user", Organisation.CLIENT));
        Tally tally = new Tally(0);
        all.start(tally.every(5, organisations(2)), List.of(all.org1.peer(0), client));
        all.start(tally.every(5, tolerating(3)), List.of(all.org1.peer(1)));
        all.start(tally.every(5, tolerating(2)), List.of(all.org1.peer(2)));
        all.channel.order(5, 100);
        all.awaitCheckpoint(5, List.of(all.org1.peer(2)));
        all.sim.run(ofSeconds(30));
        assertThat(all.applied(client)).isEqualTo(6);
        assertThat(all.checkpoint(all.org1.peer(0))).isZero();
        assertThat(all.checkpoint(all.org1.peer(1))).isZero();

        all.start(tally.every(5, organisations(2)), List.of(all.org2.peer(1)));
        all.awaitCheckpoint(5, all.net.peers());
    }

    @Seeded
    void aPeerThatStaysWithinItsOrganisationGetsProofsAndNodesWithoutTheApplicationPassClaimsOn(long seed) {
        Replicas all = new Replicas(seed, 4, 3);
        TestPeer hidden = all.org1.peer(3);
        hidden.keepPrivate();
        List<TestPeer> running = List.of(all.org1.peer(2), hidden, all.org2.peer(2));
        without(all.net.peers(), running.toArray(TestPeer[]::new)).forEach(TestPeer::start);
        all.start(new Tally(0).every(5, organisations(2)), running);
        all.channel.order(5, 100);
        all.awaitCheckpoint(5, running);

        all.sim.run(ofSeconds(1));
        without(all.net.peers(), hidden).forEach(TestPeer::crash);
        all.restart(hidden);
        all.sim.run(ofMillis(200));
        assertThat(all.checkpoint(hidden)).as("by the proof on its disk").isEqualTo(5);
    }

    @Seeded
    void anApplicationThatThrowsIsReportedHoldsUpNothingAndIsBuiltAgain(long seed) throws IOException {
        Replicas all = new Replicas(seed, 2, 1);
        TestPeer peer = all.org1.peer(0);
        boolean[] broken = {true};
        Tally failing = new Tally(0) {
            @Override
            public State apply(State state, Transaction transaction) throws IOException {
                if (broken[0] && transaction.blockNumber() == 7 && transaction.index() == 1) {
                    throw new IllegalStateException("no\nsuch account");
                }
                return super.apply(state, transaction);
            }
        };
        all.start(failing.every(5, organisations(2)), List.of(peer));
        all.start(new Tally(0).every(5, organisations(2)), without(all.net.peers(), peer));
        all.channel.orderEvery(ofSeconds(1), 20, 100);
        all.channel.awaitTip(ofSeconds(10));
        assertThat(all.status(peer).getWarningsList())
                .containsExactly(
                        "the application tally failed at block 7: java.lang.IllegalStateException: no\\u000asuch account");
        assertThat(all.applied(peer)).isLessThan(8);

        broken[0] = false;
        all.awaitRightState(all.net.peers());
        all.sim.run(ofMinutes(1));
        assertThat(all.status(peer).getWarningsList()).isEmpty();
    }

    @Seeded
    void aFullDiskCostsOnlyASnapshotAndADamagedOneIsPassedOver(long seed) throws IOException {
        Replicas all = new Replicas(seed, 1, 1);
        TestPeer peer = all.org1.peer(0);
        boolean[] fill = {false};
        Tally tally = new Tally(100) {
            @Override
            public void write(State state, OutputStream out) throws IOException {
                super.write(state, out);
                peer.host().disk().setFull(fill[0]);
            }
        };
        all.start(tally.every(5, tolerating(1)), List.of(peer));
        all.start(new Tally(100).every(5, tolerating(1)), all.org2.peers());
        all.channel.orderEvery(ofSeconds(1), 10, 100);
        all.awaitCheckpoint(10, all.net.peers());
        all.sim.run(ofSeconds(1));
        peer.host().disk().flipBit(Replicas.SNAPSHOTS.resolve("0000000000000000010.state"), 110);
        all.restart(peer);
        all.awaitRightState(all.net.peers());

        all.sim.run(ofSeconds(1));
        fill[0] = true;
        all.channel.orderEvery(ofSeconds(1), 5, 100);
        all.awaitRightState(all.net.peers());
        assertThat(all.status(peer).getWarningsList())
                .singleElement()
                .asString()
                .contains("snapshot of block 15", "No space left");
        fill[0] = false;
        peer.host().disk().setFull(false);
        all.channel.order(5, 100);
        all.awaitCheckpoint(20, all.net.peers());
    }

    @Seeded
    void aSnapshotThatReplacesADamagedOneIsComparedWithItsCheckpoint(long seed) throws IOException {
        Replicas all = new Replicas(seed, 2, 1);
        TestPeer peer = all.org1.peer(0);
        DivergingTally astray = new DivergingTally(-1);
        all.start(astray.every(5, organisations(2)), List.of(peer));
        all.start(new Tally(100).every(5, organisations(2)), without(all.net.peers(), peer));
        all.channel.orderEvery(ofSeconds(1), 10, 100);
        all.awaitCheckpoint(10, all.net.peers());
        all.sim.run(ofSeconds(1));
        SimulatedDisk disk = peer.host().disk();
        Path state = Replicas.SNAPSHOTS.resolve("0000000000000000010.state");

        disk.flipBit(state, 110);
        all.restart(peer);
        all.sim.run(ofSeconds(30));
        assertThat(disk.list(Replicas.SNAPSHOTS)).contains("0000000000000000010.proof");

        disk.flipBit(state, 110);
        astray.block = 7;
        all.restart(peer);
        all.sim.run(ofSeconds(30));
        assertThat(all.status(peer).getHalted()).contains("after block 10 differs from a valid checkpoint");
    }

    @Test
    void aSnapshotOfALaterFormatIsRefusedAndLeftAsItIs() throws IOException {
        Replicas all = new Replicas(1, 1, 1);
        TestPeer peer = all.org1.peer(0);
        all.start(new Tally(0).every(5, tolerating(0)), List.of(peer));
        all.channel.order(5, 100);
        all.awaitCheckpoint(5, List.of(peer));
        all.sim.run(ofSeconds(1));
        SimulatedDisk disk = peer.host().disk();
        Path summary = Replicas.SNAPSHOTS.resolve("0000000000000000005.summary");
        assertThat(Hashes.hex(disk.openForReading(summary).read(0, 8))).isEqualTo("4256534e00000001");
        List<String> files = disk.list(Replicas.SNAPSHOTS);

        disk.flipBit(summary, 6);
        all.restart(peer);
        all.sim.run(ofSeconds(5));
        assertThat(all.status(peer).getWarningsList())
                .singleElement()
                .asString()
                .contains("has format version 257");
        assertThat(disk.list(Replicas.SNAPSHOTS)).isEqualTo(files);
    }
}
