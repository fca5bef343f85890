package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.LongStream;

/**
 * Runs applications that take a snapshot every five blocks, and compare the signed hashes of their snapshots over
 * gossip.
 */
class ApplicationRunnerTest {
    private SimNet net;
    private SimChannel channel;
    private List<ApplicationNode> nodes;
    private ApplicationNode first;

    private void start(long seed, int peers) {
        net = new SimNet(seed);
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", peers);
        channel = net.addChannel("main", org);
        nodes = ApplicationNode.startAll(net, org, channel, 100);
        first = nodes.get(0);
    }

    private void order(int blocks) {
        channel.orderEvery(ofMillis(300), blocks, 100);
    }

    /**
     * Crashes a node and starts it again. The restarted node knows no other node, so it must rebuild its state from its
     * own disk.
     */
    private ApplicationNode restart(ApplicationNode before) {
        before.node.crash();
        ApplicationNode after = new ApplicationNode(net, before.node.member(), channel, 100);
        after.start();
        net.sim().run(ofSeconds(1));
        return after;
    }

    private static List<Long> blocksUpTo(long last) {
        return LongStream.rangeClosed(1, last).boxed().toList();
    }

    @Seeded
    void nodesThatAgreeReachEachCheckpointAndKeepTheLastTwo(long seed) throws IOException {
        start(seed, 3);

        order(22);

        for (ApplicationNode node : nodes) {
            assertThat(node.machine.applied()).isEqualTo(blocksUpTo(22));
            assertThat(node.checkpoints).containsExactly(5L, 10L, 15L, 20L);
            assertThat(node.storedSnapshots()).containsExactly(15L, 20L);
        }
    }

    @Seeded
    void aNodeBelowTheQuorumHasNoCheckpointAndKeepsThreeSnapshots(long seed) throws IOException {
        start(seed, 1);

        channel.order(27, 100);
        net.sim().run(ofSeconds(20));

        assertThat(first.checkpoints).isEmpty();
        assertThat(first.storedSnapshots()).containsExactly(15L, 20L, 25L);
    }

    @Seeded
    void aRestartResumesFromTheNewestSnapshotAndItsStoredProof(long seed) {
        start(seed, 2);
        order(12);

        ApplicationNode restarted = restart(first);

        assertThat(restarted.machine.applied()).isEqualTo(blocksUpTo(12));
        assertThat(restarted.machine.applyCalls).isEqualTo(2);
        assertThat(restarted.runner.status().getCheckpoint()).isEqualTo(10);
    }

    @Seeded
    void aDamagedSnapshotIsRebuiltFromTheOneBeforeIt(long seed) throws IOException {
        start(seed, 2);
        order(12);
        first.node.host().disk().flipBit(first.files().stateFile(10), 50);

        ApplicationNode restarted = restart(first);

        assertThat(restarted.machine.applied()).isEqualTo(blocksUpTo(12));
        assertThat(restarted.machine.applyCalls).isEqualTo(7);
        assertThat(restarted.files().load())
                .hasSize(2)
                .allMatch(stored -> !stored.signatures().isEmpty());
    }

    @Seeded
    void aNodeThatDivergesHaltsAloneAndRestartsFromItsLastCheckpoint(long seed) {
        start(seed, 3);
        first.machine.divergesAt = 7;

        order(16);

        assertThat(first.divergences).singleElement().asString().contains("after block 10 differs");
        assertThat(first.machine.applied()).hasSize(10);
        for (ApplicationNode other : nodes.subList(1, 3)) {
            assertThat(other.divergences).isEmpty();
            assertThat(other.checkpoints).containsExactly(5L, 10L, 15L);
        }
        assertThat(restart(first).machine.applied()).isEqualTo(blocksUpTo(16));
    }

    @Seeded
    void aStateThatAFailureLeftHalfChangedIsNeverQueriedAndIsRebuilt(long seed) {
        start(seed, 1);
        order(6);
        List<Object> outcomes = new ArrayList<>();
        first.machine.failsOnceAt = 7;
        channel.order(1, 100);
        // The application will fail on block 7. The first query asks for block 6, so it is queued at once, behind the
        // call that applies block 7. The second query waits for block 7 to be applied. Both must fail.
        net.sim()
                .runUntil(
                        "block 7 is durable", ofSeconds(1), () -> first.ledger().height() == 8);
        first.runner.query(6, first.machine::applied, outcomes::add, outcomes::add);
        first.runner.query(7, first.machine::applied, outcomes::add, outcomes::add);

        net.sim().run(ofSeconds(5));

        assertThat(outcomes).hasSize(2).hasOnlyElementsOfType(ApplicationRunner.UnavailableException.class);
        assertThat(first.failures).singleElement().asString().contains("at block 7");
        first.runner.query(8, first.machine::applied, outcomes::add, outcomes::add);
        order(1);
        assertThat(outcomes).last().isEqualTo(blocksUpTo(8));
    }
}
