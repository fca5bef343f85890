package dev.blockvine.scenarios.internal.bft;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Runs four, five or seven consenters, of which as many are Byzantine as BFT tolerates, under partitions, message loss
 * and power cuts. There must never be a fork. Once the network has healed there must be progress, although the
 * Byzantine consenters keep attacking.
 */
final class BftChaos {
    private static final Set<PbftMessage.KindCase> VOTES =
            Set.of(PbftMessage.KindCase.PREPARE, PbftMessage.KindCase.COMMIT, PbftMessage.KindCase.ENDORSEMENT);

    private final RealOrderers cluster;
    private final Simulation sim;
    private final RandomGenerator random;
    private final List<TestReplica> correct;
    private final ViewSaboteur saboteur;
    /** The odds of a config update: on average, one in {@code updateOdds} submissions is an update. */
    private final int updateOdds;
    /** The kinds of message that are lost at present, by sender and receiver. */
    private final Set<List<Object>> losses = new HashSet<>();

    /**
     * Creates the run for a seed.
     *
     * @param bug makes a tap that plants a bug in each correct consenter, or is null for no bug
     */
    BftChaos(long seed, Supplier<Tap> bug) {
        int members = List.of(7, 4, 5).get(Math.floorMod(seed, 3));
        int faulty = (members - 1) / 3;
        cluster = new RealOrderers(new SimNet(seed), "BFT", members, plan -> {});
        sim = cluster.sim();
        random = sim.random();
        List<TestReplica> shuffled = new ArrayList<>(Randoms.sample(cluster.replicas(), members, random));
        if (random.nextInt(3) == 0) {
            // In these runs, make sure that consenter 1 is Byzantine, since it is the leader after every config block.
            Collections.swap(shuffled, 0, shuffled.indexOf(cluster.replica(1)));
        }
        correct = shuffled.subList(faulty, members);
        saboteur = new ViewSaboteur(random, idsOf(cluster.replicas()), idsOf(correct));
        saboteur.end();
        // Some runs get frequent config updates. More runs do if the consenter that leads after each config block is
        // Byzantine, since every update gives it another chance to attack.
        updateOdds = random.nextInt(correct.contains(cluster.replica(1)) ? 8 : 2) == 0 ? 2 : 60;
        ByzantineReplicas byzantine = new ByzantineReplicas(cluster);
        shuffled.subList(0, faulty).forEach(replica -> corrupt(replica, byzantine));
        for (TestReplica replica : correct) {
            if (bug != null) {
                Tap.install(replica, bug);
            }
            Tap.install(replica, () -> new Tap() {
                @Override
                boolean receive(int from, PbftMessage message) {
                    return !losses.contains(List.of(message.getKindCase(), from, replica.id()))
                            && saboteur.lets(from, replica.id(), message);
                }
            });
        }
        new Auditor(cluster, correct);
        sim.links().setLatency(ofMillis(random.nextInt(1, 30)));
        cluster.replicas().forEach(replica -> replica.host().setDiskDelay(ofMillis(random.nextInt(1, 60))));
    }

    private void corrupt(TestReplica replica, ByzantineReplicas byzantine) {
        // The saboteur drops messages to a Byzantine consenter too. Otherwise that consenter's engine would lock blocks
        // that the correct consenters missed, and reveal those locks in view changes.
        Tap.install(replica, () -> new Tap() {
            @Override
            boolean receive(int from, PbftMessage message) {
                return saboteur.lets(from, replica.id(), message);
            }
        });
        switch (random.nextInt(8)) {
            case 0 -> Tap.install(replica, () -> byzantine.new Equivocator());
            case 1, 2 -> Tap.install(replica, () -> byzantine.new LockForger());
            case 3 -> Tap.install(replica, () -> byzantine.new Mutator());
            case 4, 5, 6 -> ByteMangler.corrupt(cluster, byzantine, replica);
            default -> {
                TestReplica twin = cluster.addReplica(replica.id(), "twin" + replica.id());
                for (TestReplica other : correct) {
                    if (random.nextBoolean()) {
                        sim.links().redirect(other.host(), replica.host().name(), twin.host());
                    }
                }
            }
        }
    }

    long runToEnd() {
        sufferFaults();
        recover();
        return sim.trace();
    }

    void sufferFaults() {
        cluster.replicas().forEach(TestReplica::start);
        // The Byzantine consenters first attack a network without faults, where a false message that one consenter
        // accepts will reach every consenter.
        for (int step = 0; step < 8; step++) {
            submit();
            sim.run(ofMillis(250));
        }
        int sabotagedPhase = random.nextInt(9);
        for (int phase = 0; phase < 5; phase++) {
            if (phase == sabotagedPhase) {
                sabotageViews();
            }
            injectFaults();
            for (int step = random.nextInt(2, 7); step > 0; step--) {
                submit();
                sim.run(ofMillis(random.nextInt(20, 1200)));
                cluster.replicas().stream()
                        .filter(replica -> !replica.isRunning() && random.nextInt(4) > 0)
                        .forEach(TestReplica::start);
            }
        }
    }

    /**
     * Lets the {@link ViewSaboteur} disrupt several views. Transactions keep coming, so that each new leader has a
     * different block to propose.
     */
    private void sabotageViews() {
        heal();
        cluster.replicas().stream().filter(replica -> !replica.isRunning()).forEach(TestReplica::start);
        saboteur.begin();
        for (int step = 0; step < 12 && !saboteur.isDone(); step++) {
            pick(correct).broadcast(List.of(cluster.transaction(10)));
            sim.run(ofSeconds(4));
        }
        saboteur.end();
    }

    private void recover() {
        heal();
        cluster.replicas().stream().filter(replica -> !replica.isRunning()).forEach(TestReplica::start);
        ByteString last = cluster.transaction(10);
        pick(correct).broadcast(List.of(last));
        cluster.awaitOrdered(last, correct, ofMinutes(3));
        List<ByteString> promised = correct.stream()
                .flatMap(replica -> replica.acknowledged().stream())
                .filter(envelope -> envelope.size() < 2000)
                .toList();
        sim.runUntil(
                "all that a living correct replica acknowledged is ordered",
                ofMinutes(3),
                () -> promised.stream().allMatch(cluster::isOrdered));
    }

    private void heal() {
        sim.links().heal();
        losses.clear();
        cluster.replicas().forEach(replica -> replica.host().disk().cutPowerAfter(Long.MAX_VALUE));
    }

    private void injectFaults() {
        heal();
        if (random.nextInt(3) == 0) {
            Map<Boolean, List<Host>> sides = cluster.replicas().stream()
                    .map(TestReplica::host)
                    .collect(Collectors.partitioningBy(host -> random.nextBoolean()));
            sim.links().cut(sides.get(true), sides.get(false));
        }
        for (PbftMessage.KindCase kind : PbftMessage.KindCase.values()) {
            // Votes are lost more often than other messages, because that leaves consenters locked on different blocks
            // when the view changes.
            double share = random.nextInt(VOTES.contains(kind) ? 2 : 6) == 0 ? random.nextDouble(1.3) : 0;
            for (TestReplica from : cluster.replicas()) {
                correct.stream()
                        .filter(to -> random.nextDouble() < share)
                        .forEach(to -> losses.add(List.of(kind, from.id(), to.id())));
            }
        }
        for (TestReplica replica : cluster.replicas()) {
            if (random.nextInt(12) == 0) {
                replica.host().resetConnections();
            }
            if (random.nextInt(3) == 0) {
                replica.host().disk().cutPowerAfter(random.nextInt(40));
            }
            if (random.nextInt(12) == 0) {
                replica.crash();
            }
        }
    }

    /**
     * Submits a few transactions or a config update. An update is larger than any transaction here, and may rightly be
     * dropped if another update is ordered first.
     */
    private void submit() {
        List<ByteString> envelopes = random.nextInt(updateOdds) == 0
                ? List.of(cluster.update(
                        plan -> plan.setBatch(3, (2 << 20) - random.nextInt(1, 1 << 20), 10 << 20, ofMillis(50))))
                : Stream.generate(() -> cluster.transaction(random.nextInt(500)))
                        .limit(random.nextInt(1, 6))
                        .toList();
        (random.nextBoolean() ? cluster.replicas() : List.of(pick(cluster.replicas())))
                .forEach(replica -> replica.broadcast(envelopes));
    }

    private static List<Integer> idsOf(List<TestReplica> replicas) {
        return replicas.stream().map(TestReplica::id).toList();
    }

    private TestReplica pick(List<TestReplica> from) {
        return from.get(random.nextInt(from.size()));
    }
}
