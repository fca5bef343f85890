package dev.blockvine.testkit.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.Proofs;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.simulator.internal.Simulation;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Four or seven replicas, of which f lie, under partitions, lost messages and power cuts. There must never be a fork,
 * and once the network has healed there must be progress, with the liars still at work.
 */
class BftChaosTest {
    private static final int SEEDS = Seeds.size(200, 10_000);

    /** Bugs to plant in the correct replicas, to show that the scenario would find them. */
    enum Bug {
        QUORUM_ONE_TOO_SMALL,
        VOTES_BEFORE_THE_LOG_IS_DURABLE,
        LOCK_LEFT_OUT_OF_VIEW_CHANGE,
        PROOFS_NOT_VERIFIED;

        Tap tap() {
            return new Tap() {
                @Override
                @SuppressWarnings("unchecked") // The callback's type is known from the method's name.
                Object call(String method, Object[] args, Callable<Object> proceed) throws Exception {
                    if (Bug.this == QUORUM_ONE_TOO_SMALL && method.equals("quorum")) {
                        return context.quorum() - 1;
                    }
                    if (Bug.this == VOTES_BEFORE_THE_LOG_IS_DURABLE && method.equals("log")) {
                        context.log((ByteString) args[0], () -> {});
                        context.verify(List.of(), soon -> ((Runnable) args[1]).run());
                        return null;
                    }
                    if (Bug.this == PROOFS_NOT_VERIFIED && method.equals("verify")) {
                        context.verify(List.of(), (Consumer<Boolean>) args[1]);
                        return null;
                    }
                    return proceed.call();
                }

                @Override
                void send(int to, PbftMessage message) {
                    if (Bug.this != LOCK_LEFT_OUT_OF_VIEW_CHANGE || !message.hasViewChange()) {
                        super.send(to, message);
                        return;
                    }
                    ViewChange.Builder change =
                            message.getViewChange().toBuilder().clearLock();
                    context.sign(
                            Proofs.viewChange(change.getView(), Lock.getDefaultInstance()),
                            signature -> super.send(
                                    to,
                                    PbftMessage.newBuilder()
                                            .setViewChange(change.setSignature(signature))
                                            .build()));
                }
            };
        }
    }

    private static final class Run {
        private final TestCluster cluster;
        private final Simulation sim;
        private final RandomGenerator random;
        private final List<TestReplica> correct;
        /** The kinds of message that are lost at present, by sender and receiver. */
        private final Set<List<Object>> losses = new HashSet<>();

        Run(long seed, Bug bug) {
            int members = seed % 3 == 0 ? 7 : 4;
            int faulty = (members - 1) / 3;
            cluster = new TestCluster(seed, Cast.shared(), "BFT", members, plan -> {});
            sim = cluster.sim();
            random = sim.random();
            List<TestReplica> shuffled = Chance.sample(cluster.replicas(), members, random);
            correct = shuffled.subList(faulty, members);
            Liars liars = new Liars(cluster);
            shuffled.subList(0, faulty).forEach(replica -> corrupt(replica, liars));
            for (TestReplica replica : correct) {
                if (bug != null) {
                    Tap.install(replica, bug::tap);
                }
                Tap.install(replica, () -> new Tap() {
                    @Override
                    boolean receive(int from, PbftMessage message) {
                        return !losses.contains(List.of(message.getKindCase(), from, replica.id()));
                    }
                });
            }
            new Auditor(members, faulty).watch(cluster, correct);
            sim.links().setLatency(ofMillis(random.nextInt(1, 30)));
            cluster.replicas().forEach(replica -> replica.host().setDiskDelay(ofMillis(random.nextInt(1, 60))));
        }

        private void corrupt(TestReplica replica, Liars liars) {
            switch (random.nextInt(4)) {
                case 0 -> Tap.install(replica, () -> liars.new Equivocator());
                case 1 -> Tap.install(replica, () -> liars.new FalseWitness());
                case 2 -> Tap.install(replica, () -> liars.new Mutator());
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

        long play() {
            sufferFaults();
            recover();
            return sim.trace();
        }

        void sufferFaults() {
            cluster.replicas().forEach(TestReplica::start);
            for (int phase = 0; phase < 5; phase++) {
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
                // Lost votes are what leaves replicas with different locks when the view changes.
                double share = random.nextInt(
                                        kind == PbftMessage.KindCase.COMMIT || kind == PbftMessage.KindCase.PREPARE
                                                ? 2
                                                : 6)
                                == 0
                        ? random.nextDouble(1.3)
                        : 0;
                for (TestReplica from : cluster.replicas()) {
                    correct.stream()
                            .filter(to -> random.nextDouble() < share)
                            .forEach(to -> losses.add(List.of(kind, from.id(), to.id())));
                }
            }
            for (TestReplica replica : cluster.replicas()) {
                if (random.nextInt(3) == 0) {
                    replica.host().disk().cutPowerAfter(random.nextInt(40));
                }
                if (random.nextInt(12) == 0) {
                    replica.crash();
                }
            }
        }

        /** An update is larger than any transaction here, and may rightly be dropped when another comes first. */
        private void submit() {
            List<ByteString> envelopes = random.nextInt(60) == 0
                    ? List.of(cluster.update(
                            plan -> plan.setBatch(3, (2 << 20) - random.nextInt(1, 1 << 20), 10 << 20, ofMillis(50))))
                    : Stream.generate(() -> cluster.transaction(random.nextInt(500)))
                            .limit(random.nextInt(1, 6))
                            .toList();
            (random.nextBoolean() ? cluster.replicas() : List.of(pick(cluster.replicas())))
                    .forEach(replica -> replica.broadcast(envelopes));
        }

        private TestReplica pick(List<TestReplica> from) {
            return from.get(random.nextInt(from.size()));
        }
    }

    private static Optional<String> failureOf(long seed, Bug bug) {
        try {
            Run run = new Run(seed, bug);
            if (bug == null) {
                run.play();
            } else {
                run.sufferFaults();
            }
            return Optional.empty();
        } catch (AssertionError e) {
            return Optional.of(e.getMessage());
        }
    }

    @Test
    void noSeedForksOrStalls() {
        Long only = Long.getLong("blockvine.seed");
        if (only != null) {
            new Run(only, null).play();
            return;
        }
        assertThat(LongStream.rangeClosed(1, SEEDS)
                        .parallel()
                        .mapToObj(seed -> failureOf(seed, null))
                        .flatMap(Optional::stream)
                        .toList())
                .isEmpty();
    }

    @Test
    void oneSeedGivesOneTrace() {
        assertThat(new Run(7, null).play()).isEqualTo(new Run(7, null).play()).isNotEqualTo(new Run(8, null).play());
    }

    /** A stall does not count: each of these has to show as a breach of safety. */
    @ParameterizedTest
    @EnumSource
    void aPlantedBugIsCaught(Bug bug) {
        assertThat(LongStream.rangeClosed(1, 300)
                        .mapToObj(seed -> failureOf(seed, bug))
                        .flatMap(Optional::stream)
                        .filter(message -> message.matches(".*(Fork|votes (for two|in a view)).*"))
                        .findFirst())
                .isPresent();
    }
}
