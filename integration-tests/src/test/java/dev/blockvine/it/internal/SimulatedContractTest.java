package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simulator.internal.Seeds;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Runs the tests of {@link ConsensusContract} for every installed engine in the simulator, from seeds, with disk faults
 * that only the simulator can cause.
 */
@ParameterizedClass(name = "{0}, seed {1}")
@MethodSource("runs")
class SimulatedContractTest extends ConsensusContract {
    private final SimulatedRig rig;

    SimulatedContractTest(String type, long seed) {
        this.rig = SimulatedRig.start(type, seed);
    }

    static Stream<Arguments> runs() {
        assertThat(Engines.installed().types()).containsExactly("BFT", "etcdraft", "kafka", "solo");
        return Engines.installed().types().stream()
                .flatMap(type -> Seeds.seeds()
                        .limit(Math.max(1, Seeds.seeds().count() / 2))
                        .mapToObj(seed -> Arguments.of(type, seed)));
    }

    @Override
    OrderingRig rig() {
        return rig;
    }

    @Test
    void orderingResumesAfterPowerCutsUnderLoad() {
        RealOrderers cluster = rig.cluster();
        for (int round = 0; round < 30; round++) {
            cluster.running()
                    .forEach(replica ->
                            replica.host().disk().cutPowerAfter(rig.random().nextInt(60)));
            Randoms.sample(cluster.running(), 1, rig.random())
                    .forEach(replica -> replica.broadcast(rig.transactions(10, 1000)));
            cluster.sim().run(ofMillis(700));
            cluster.replicas().stream().filter(replica -> !replica.isRunning()).forEach(TestReplica::start);
        }
        cluster.replicas().forEach(replica -> replica.host().disk().cutPowerAfter(Long.MAX_VALUE));
        cluster.order(cluster.running().get(0), ofSeconds(30));
        assertThat(cluster.tip().height()).isGreaterThan(20);
    }

    @Test
    void aFullPoolPushesBackAndDropsNothing() {
        RealOrderers cluster = rig.cluster();
        cluster.replicas().forEach(replica -> replica.host().disk().setFull(true));
        List<ByteString> sent = rig.transactions(32, 1_000_000);
        List<BroadcastResponse> answers = rig.broadcast(rig.random().nextInt(rig.size()), sent);
        cluster.sim().run(ofSeconds(3));
        assertThat(answers).hasSizeBetween(1, 27);

        cluster.replicas().forEach(replica -> replica.host().disk().setFull(false));
        rig.await("all are ordered", ofSeconds(60), () -> cluster.orderedCount() == 1 + sent.size());
    }
}
