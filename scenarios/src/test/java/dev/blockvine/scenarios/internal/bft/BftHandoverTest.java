package dev.blockvine.scenarios.internal.bft;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;

/** Tests the graceful stop of BFT consenters. */
class BftHandoverTest {
    private RealOrderers cluster;
    private Simulation sim;

    private void start(long seed, int members) {
        cluster = new RealOrderers(new SimNet(seed), "BFT", members, plan -> {});
        sim = cluster.sim();
        sim.links().setLatency(ofMillis(5));
        cluster.replicas().forEach(TestReplica::start);
        sim.run(ofSeconds(1));
    }

    /** Stops the orderers, each as soon as it has handed over any leadership, and returns how long that took. */
    private Duration stop(List<TestReplica> replicas) {
        replicas.forEach(replica -> replica.handOver(() -> sim.after(Duration.ZERO, replica::crash)));
        return sim.runUntil(
                "they have stopped", ofSeconds(3), () -> replicas.stream().noneMatch(TestReplica::isRunning));
    }

    @Seeded
    void aLeaderUnderLoadHandsOverAndLosesNothingThatItAcknowledged(long seed) {
        start(seed, 4);
        TestReplica leader = cluster.replica(1);
        leader.broadcast(
                Stream.generate(() -> cluster.transaction(10)).limit(100).toList());
        sim.run(ofMillis(20));
        assertThat(cluster.orderedCount()).isLessThan(50);

        assertThat(stop(List.of(leader))).isLessThan(ofMillis(500));
        assertThat(cluster.replica(2).status().getLeading()).isTrue();
        assertThat(cluster.orderedCount()).isEqualTo(100);
        cluster.order(cluster.replica(3), ofMillis(200));
    }

    @Test
    void aFalseClaimToBeLeavingDoesNotCutAHandoverShort() {
        start(1, 4);
        TestReplica leader = cluster.replica(1);
        cluster.replica(4).crash();
        Tap.install(cluster.replica(4), () -> Tap.editingStatus(status -> status.setLeaving(true)));
        cluster.replica(4).start();
        sim.run(ofSeconds(1));
        leader.broadcast(
                Stream.generate(() -> cluster.transaction(10)).limit(100).toList());
        sim.run(ofMillis(20));
        stop(List.of(leader));
        assertThat(cluster.orderedCount()).isEqualTo(100);
    }

    @Test
    void aLeaderWhoseFollowersAreAllOfVersionOneDoesNotWait() {
        start(1, 4);
        cluster.replicas().forEach(ByteMangler::poseAsVersionOne);
        cluster.replica(1).host().resetConnections();
        sim.run(ofSeconds(1));
        assertThat(stop(List.of(cluster.replica(1)))).isZero();
    }

    @Test
    void aConsenterThatIsStoppingRefusesNewTransactions() {
        start(1, 4);
        cluster.replica(3).handOver(() -> {});
        List<BroadcastResponse> answers = cluster.replica(3).broadcast(List.of(cluster.transaction(10)));
        sim.run(ofSeconds(1));
        assertThat(answers).extracting(BroadcastResponse::getStatus).containsExactly(Status.SERVICE_UNAVAILABLE);
        assertThat(cluster.replica(1).status().getLeading()).isTrue();
    }

    @Test
    void aSuccessorThatIsStoppingTooIsPassedOver() {
        start(1, 7);
        stop(cluster.replicas().subList(0, 2));
        cluster.order(cluster.replica(5), ofMillis(300));
        assertThat(cluster.replica(3).status().getLeading()).isTrue();
    }

    @Test
    void nobodyWaitsWhenNoQuorumWouldBeLeft() {
        start(1, 4);
        ByteString waiting = cluster.transaction(10);
        cluster.replicas().forEach(replica -> replica.broadcast(List.of(waiting)));
        sim.run(ofMillis(10));
        assertThat(stop(cluster.replicas())).isLessThan(ofMillis(300));
    }

    @Test
    void aConsenterThatIsBackMayLeadAgain() {
        start(1, 4);
        for (int round = 0; round < 5; round++) {
            TestReplica leader = cluster.replica(round % 4 + 1);
            assertThat(leader.status().getLeading()).isTrue();
            stop(List.of(leader));
            leader.start();
            sim.run(ofSeconds(2));
        }
    }
}
