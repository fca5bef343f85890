package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.simulator.internal.Simulation;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Tests that forty nodes in four organisations, or a hundred in a soak, converge after partitions, crashes and power
 * cuts during writes.
 */
class ConvergenceTest {
    static Stream<Arguments> runs() {
        return Seeds.seeds()
                .limit(Math.max(1, Seeds.seeds().count() / 3))
                .boxed()
                .flatMap(seed -> Stream.of(Arguments.of(seed, true), Arguments.of(seed, false)));
    }

    /** Runs the scenario for one seed, and returns its trace, which is a hash of every event. */
    private static long survive(long seed, int peersPerOrg, Predicate<RandomGenerator> relay) {
        RealPeers net = new RealPeers(new SimNet(seed), 3);
        Simulation sim = net.sim();
        RandomGenerator random = sim.random();
        sim.links().setLatency(ofMillis(10));
        List<TestOrg> orgs = IntStream.rangeClosed(1, 4)
                .mapToObj(i -> net.addOrg("org" + i, peersPerOrg))
                .toList();
        TestChannel channel = net.addChannel("mychannel", orgs.toArray(TestOrg[]::new));
        List<TestPeer> peers = net.peers();
        peers.forEach(peer -> peer.setRelay(relay.test(random)));
        net.start();
        channel.orderEvery(ofSeconds(1), 10, 2000);

        for (int round = 0; round < 3; round++) {
            List<Host> side = new ArrayList<>(
                    RealPeers.hosts(Randoms.sample(peers, random.nextInt(1, peers.size() / 2), random)));
            side.addAll(Randoms.sample(net.ordererHosts(), random.nextInt(3), random));
            sim.links().partition(side);
            Randoms.sample(peers, peers.size() / 10 + 1, random).forEach(TestPeer::crash);
            Randoms.sample(peers, peers.size() / 10 + 1, random)
                    .forEach(peer -> peer.host().disk().cutPowerAfter(random.nextInt(20)));
            channel.leaders(orgs.get(random.nextInt(orgs.size()))).forEach(TestPeer::crash);
            channel.orderEvery(ofMillis(random.nextInt(100, 900)), 40, 2000);
            peers.forEach(peer -> peer.host().disk().cutPowerAfter(Long.MAX_VALUE));
            peers.stream().filter(peer -> !peer.isRunning()).forEach(TestPeer::start);
            if (random.nextBoolean()) {
                sim.links().heal();
            }
        }

        sim.links().heal();
        channel.awaitTip(ofSeconds(60));
        channel.awaitFullViews(ofSeconds(60));
        orgs.forEach(org -> channel.awaitLeader(org, ofSeconds(60)));
        channel.orderEvery(ofMillis(200), 5, 2000);
        channel.awaitTip(ofSeconds(40));
        assertThat(channel.peers()).hasSize(4 * peersPerOrg).allSatisfy(peer -> {
            assertThat(peer.on(channel).ledger().lastHash())
                    .isEqualTo(channel.chain().tip().hash());
            assertThat(peer.refused(Refusal.MALFORMED)
                            + peer.refused(Refusal.FORGED)
                            + peer.refused(Refusal.FORBIDDEN)
                            + peer.refused(Refusal.BAD_BLOCK))
                    .isZero();
        });
        return sim.trace();
    }

    @ParameterizedTest(name = "seed {0}, relay {1}")
    @MethodSource("runs")
    void manyNodesConverge(long seed, boolean relay) {
        survive(seed, Seeds.size(10, 25), random -> relay);
    }

    @Seeded
    void bothDialectsTogetherConvergeAndOneSeedGivesOneTrace(long seed) {
        long trace = survive(seed, 5, RandomGenerator::nextBoolean);
        assertThat(survive(seed, 5, RandomGenerator::nextBoolean)).isEqualTo(trace);
        assertThat(survive(-seed, 5, RandomGenerator::nextBoolean)).isNotEqualTo(trace);
    }
}
