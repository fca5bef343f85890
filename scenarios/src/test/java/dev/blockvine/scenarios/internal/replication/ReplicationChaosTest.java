package dev.blockvine.scenarios.internal.replication;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Transaction;
import dev.blockvine.testkit.ChaosTest;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.testkit.Fault;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.Node;
import dev.blockvine.testkit.Scenario;
import dev.blockvine.testkit.internal.chaos.ScenarioRun;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Tests a replicated application on a network with BFT orderers, under mixed faults. */
class ReplicationChaosTest {
    private static final Replication<Tally.State> TALLY = new Tally(2000)
            .every(4, CheckpointPolicy.organisations(2))
            .withPruning()
            .withJoinFromCheckpoint(ofSeconds(2));

    @ChaosTest(seeds = 3)
    void statesEndEqualAfterCrashesTornWritesWipesAndLies(Scenario scenario) {
        Cluster net = scenario.organisations(3, 2).replicate(TALLY).start();
        List<Node> peers = Stream.concat(net.nodes("org1").stream(), net.nodes("org2").stream())
                .toList();
        List<Function<Node, Fault>> kinds = List.of(
                Faults::crash,
                Faults::tornDisk,
                Faults::tornDisk,
                Faults::wipe,
                Faults::wipe,
                Faults::fullDisk,
                Faults::forge,
                Faults::replay,
                Faults::pause,
                node -> Faults.partition(List.of(node)));
        RandomGenerator random = scenario.random();
        net.load(6, 4000);
        for (int i = 0; i < 14; i++) {
            net.inject(
                    kinds.get(random.nextInt(kinds.size())).apply(peers.get(random.nextInt(peers.size()))),
                    ofMillis(random.nextInt(100, 4000)));
            net.run(ofMillis(random.nextInt(2500)));
        }
        net.settle();

        Tally.State state = peers.get(0).state(TALLY).orElseThrow();
        assertThat(state.count()).isGreaterThan(20);
        assertThat(peers).allMatch(peer -> peer.state(TALLY).equals(Optional.of(state)));
    }

    @Test
    void anApplicationThatIsNotDeterministicFailsTheTestWithOrWithoutCheckpoints() {
        Tally drifting = new Tally(0) {
            private long calls;

            @Override
            public State apply(State state, Transaction transaction) {
                return new State(state.count() + 1, calls++);
            }
        };
        for (Replication<?> replication : List.of(
                Replication.of("tally", drifting, drifting), drifting.every(2, CheckpointPolicy.tolerating(0)))) {
            assertThat(new ScenarioRun(1, fault -> true, false)
                            .run(trial -> {
                                Cluster net = trial.orderers(1)
                                        .organisations(2)
                                        .replicate(replication)
                                        .start();
                                net.load(5, 10);
                                net.run(ofSeconds(2));
                                net.settle();
                            })
                            .failure())
                    .hasMessageContaining("\"equal states\" is broken");
        }
    }
}
