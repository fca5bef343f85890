package dev.blockvine.scenarios.internal.bft;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnknownFieldSet;
import dev.blockvine.bft.internal.Proofs;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.proto.internal.wire.TransactionKeys;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.proto.internal.wire.Vote;
import dev.blockvine.proto.internal.wire.WantedBody;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests scenarios in which one Byzantine consenter, or an ordinary fault, could fork or stall a BFT channel. An {@link
 * Auditor} watches the correct consenters in each.
 */
class BftAttackTest {
    private RealOrderers cluster;
    private Simulation sim;
    private Auditor auditor;
    private List<TestReplica> correct;

    /**
     * Creates the cluster and its auditor.
     *
     * @param attacker the ID of the one Byzantine consenter, or 0 for none
     */
    private void declare(long seed, int members, int attacker, Consumer<ChannelPlan> edit) {
        cluster = new RealOrderers(new SimNet(seed), "BFT", members, edit);
        sim = cluster.sim();
        correct = cluster.replicas().stream()
                .filter(replica -> replica.id() != attacker)
                .toList();
        auditor = new Auditor(cluster, correct);
    }

    private void start() {
        cluster.replicas().forEach(TestReplica::start);
        sim.run(ofSeconds(1));
    }

    private Duration order(ByteString envelope, List<TestReplica> through, Duration limit) {
        through.forEach(replica -> replica.broadcast(List.of(envelope)));
        return sim.runUntil("the transaction is ordered", limit, () -> cluster.isOrdered(envelope));
    }

    /**
     * A consenter locks a block when it has seen a quorum of prepares for it. One consenter alone locks a block in view
     * 0, another locks a rival block in view 1, and a third locks the first block again in view 2. View 3 decides the
     * rival. If the first and third consenters had signed the block that they locked, the Byzantine consenter's
     * signature would complete a quorum for that losing block.
     */
    @Seeded
    void crossView(long seed) {
        declare(seed, 4, 3, plan -> {});
        List<Integer> hearsPrepares = List.of(1, 4, 2);
        List<Integer> viewChangeLost = List.of(0, 1, 4, 2);
        ByteString first = cluster.transaction(10);
        // A consenter that claims protocol version 1 must not make the others fall back to that version's rule for
        // signing blocks.
        ByteMangler.poseAsVersionOne(cluster.replica(3));
        for (TestReplica replica : cluster.replicas()) {
            Tap.install(replica, () -> new Tap() {
                @Override
                boolean receive(int from, PbftMessage message) {
                    if (message.hasPrepare() && message.getPrepare().getView() < 3) {
                        return replica.id()
                                == hearsPrepares.get((int) message.getPrepare().getView());
                    }
                    return !message.hasViewChange()
                            || message.getViewChange().getView() > 3
                            || from
                                    != viewChangeLost.get(
                                            (int) message.getViewChange().getView());
                }
            });
        }
        start();
        cluster.replica(1).broadcast(List.of(first));
        sim.run(ofMillis(500));
        ByteString second = cluster.transaction(10);
        cluster.replica(2).broadcast(List.of(second));
        cluster.awaitOrdered(second, correct, ofSeconds(60));

        assertThat(auditor.highestView()).isEqualTo(3);
        assertThat(cluster.block(1).items()).containsExactlyInAnyOrder(first, second);
        assertThat(cluster.replica(1).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("consenter 3", "speaks version 1", "Upgrade it");
    }

    /**
     * The first leader starts no view and proposes nothing. It sends its view changes early, padded to just below the
     * size limit for messages.
     */
    @Seeded
    void padded(long seed) {
        declare(seed, 4, 1, plan -> {});
        Tap.install(cluster.replica(1), () -> new Tap() {
            @Override
            void send(int to, PbftMessage message) {
                long next = auditor.highestView() + 1;
                if (message.hasStatus() && to == next % 4 + 1) {
                    context.sign(Proofs.viewChange(next, Lock.getDefaultInstance()), signature -> {
                        ByteString padding = ByteString.copyFrom(new byte[(256 << 10) - signature.size() - 30]);
                        ViewChange.Builder change = ViewChange.newBuilder()
                                .setView(next)
                                .setMember(1)
                                .setSignature(signature)
                                .setUnknownFields(UnknownFieldSet.newBuilder()
                                        .addField(
                                                99,
                                                UnknownFieldSet.Field.newBuilder()
                                                        .addLengthDelimited(padding)
                                                        .build())
                                        .build());
                        super.send(
                                to,
                                PbftMessage.newBuilder().setViewChange(change).build());
                    });
                }
            }
        });
        start();
        order(cluster.transaction(10), correct, ofSeconds(4));
        assertThat(auditor.highestView()).isEqualTo(1);
    }

    /**
     * The leader proposes a config block whose only data item is a transaction concatenated with the config envelope.
     * When asked for that block, the leader sends the same bytes as two items, which gives the same data hash.
     */
    @ParameterizedTest
    @ValueSource(ints = {2, 3})
    void glued(int replicasTold) {
        declare(1, 4, 1, plan -> {});
        ByteString inFront = cluster.transaction(10);
        Tap.install(cluster.replica(1), () -> new Tap() {
            private ByteString config;

            @Override
            void send(int to, PbftMessage message) {
                if (config == null && !message.hasPrePrepare()) {
                    super.send(to, message);
                } else if (config == null) {
                    config = ByzantineReplicas.parse(wholeProposal(message))
                            .items()
                            .get(0);
                    LedgerBlock glued = ByzantineReplicas.parse(block(List.of(inFront.concat(config)), 1));
                    List<Integer> told = List.of(2, 3, 4).subList(0, replicasTold);
                    PbftMessage proposal = PbftMessage.newBuilder()
                            .setWholePrePrepare(PrePrepare.newBuilder().setNumber(1))
                            .setProposal(glued.bytes())
                            .build();
                    told.forEach(id -> super.send(id, proposal));
                    context.sign(Proofs.prepare(0, 1, glued.hash()), signature -> {
                        Vote.Builder vote = Vote.newBuilder()
                                .setNumber(1)
                                .setHash(glued.hash())
                                .setSignature(signature);
                        told.forEach(id -> super.send(
                                id, PbftMessage.newBuilder().setPrepare(vote).build()));
                    });
                }
            }

            @Override
            boolean receive(int from, PbftMessage message) {
                if (!message.getWant().getHash().isEmpty()) {
                    super.send(
                            from,
                            PbftMessage.newBuilder()
                                    .setBody(WantedBody.getDefaultInstance())
                                    .setProposal(block(List.of(inFront, config), 0))
                                    .build());
                }
                return config == null;
            }

            private ByteString block(List<ByteString> items, long lastConfig) {
                return BlockDraft.of(1, context.lastHash(), items, lastConfig).seal(List.of());
            }
        });
        sim.links()
                .impair(cluster.replica(2).host(), cluster.replica(4).host(), new Impairment(false, ofMillis(10), 0));
        start();
        order(
                cluster.update(plan -> plan.setBatch(5, 1 << 20, 1 << 20, ofMillis(50))),
                cluster.replicas(),
                ofSeconds(5));
        assertThat(cluster.block(1).items().get(0).startsWith(inFront)).isFalse();

        cluster.replicas().forEach(TestReplica::crash);
        correct.forEach(TestReplica::start);
        order(cluster.transaction(10), correct, ofSeconds(5));
    }

    /**
     * A config block removes consenter 5. Only that consenter gets enough signatures for the block, because its own
     * signature is lost on the way to the others, and faulty consenter 4 supplies none.
     */
    @ParameterizedTest
    @CsvSource({"1,true", "2,true", "1,false"})
    void removed(long seed, boolean byFullDisk) {
        declare(seed, 5, 0, plan -> {});
        for (int id : List.of(4, 5)) {
            Tap.install(cluster.replica(id), () -> new Tap() {
                @Override
                void send(int to, PbftMessage message) {
                    if (!message.hasEndorsement() || message.getEndorsement().getNumber() > 1) {
                        super.send(to, message);
                    }
                }
            });
        }
        start();
        if (byFullDisk) {
            cluster.replica(4).host().disk().setFull(true);
        } else {
            cluster.replica(4).crash();
        }
        cluster.replica(1).broadcast(List.of(cluster.update(plan -> plan.removeConsenter(5))));
        sim.run(ofSeconds(1));
        assertThat(cluster.replicas().stream().map(TestReplica::height)).containsExactly(1L, 1L, 1L, 1L, 2L);
        order(cluster.transaction(10), correct.subList(0, 3), ofSeconds(6));
    }

    /** A large transaction reaches only one consenter, from which all others have to get it. */
    @ParameterizedTest
    @CsvSource({"4,50,1", "4,100,1", "9,10,1", "4,50,3", "4,10,3"})
    void big(int megabytes, int megabitsPerSecond, int through) {
        declare(1, 7, 0, plan -> plan.setBatch(500, 2 << 20, 10 << 20, ofMillis(250)));
        sim.links().setLatency(ofMillis(20));
        cluster.replicas().forEach(replica -> replica.host().setBandwidth(megabitsPerSecond * 1_000_000L));
        start();
        Duration oneTransfer = ofMillis(megabytes * 8000L / megabitsPerSecond);
        Duration taken =
                order(cluster.transaction(megabytes * 1_000_000), List.of(cluster.replica(through)), ofMinutes(5));
        sim.run(ofSeconds(10));

        assertThat(auditor.highestView()).isZero();
        // The time limit allows for one transfer from the client and six between consenters, and then the batch timeout
        // and the votes.
        assertThat(taken).isLessThan(oneTransfer.multipliedBy(7).plusSeconds(1));
        assertThat(cluster.replicas())
                .allSatisfy(replica -> assertThat(replica.height()).isEqualTo(2))
                .allSatisfy(
                        replica -> assertThat(replica.host().bytesReceived()).isLessThan(megabytes * 1_200_000L));
    }

    /**
     * Consenter 4 comes back 100 blocks behind. One of the three consenters that it can fetch from is so slow that the
     * blocks would take a minute.
     */
    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void drip(int slow) {
        declare(1, 4, 0, plan -> plan.setBatch(1, 2 << 20, 10 << 20, ofMillis(50)));
        cluster.replicas().subList(0, 3).forEach(TestReplica::start);
        sim.run(ofSeconds(1));
        cluster.replica(1)
                .broadcast(Stream.generate(() -> cluster.transaction(30_000))
                        .limit(100)
                        .toList());
        sim.runUntil("100 blocks", ofSeconds(10), () -> cluster.tip().height() == 101);
        sim.run(ofSeconds(5));
        cluster.replica(slow).host().setBandwidth(400_000);
        cluster.replica(4).start();
        Duration taken = sim.runUntil(
                "it has caught up", ofMinutes(2), () -> cluster.replica(4).height() == 101);
        assertThat(taken).isLessThan(ofSeconds(2));
    }

    /**
     * A consenter that does not lead floods the other consenters with offers of transactions that do not exist. It
     * offers half a million transaction keys (short hashes) a second.
     */
    @Seeded
    void jam(long seed) {
        declare(seed, 4, 4, plan -> {});
        List<ByteString> offers = Stream.generate(() -> ClusterMessage.newBuilder()
                        .setHeight(1)
                        .setOffer(TransactionKeys.newBuilder().setKeys(Randoms.bytes(4096 * 16, sim.random())))
                        .build()
                        .toByteString())
                .limit(8)
                .toList();
        ByteString marker = ByteString.copyFromUtf8("an offer goes here");
        Tap attacker = new Tap();
        Tap.install(cluster.replica(4), () -> attacker);
        int[] turns = {0};
        cluster.replica(4)
                .host()
                .meddle(sent -> List.of(
                        sent.method().equals(Methods.CLUSTER) && sent.message().endsWith(marker)
                                ? offers.get(turns[0]++ / 3 % offers.size())
                                : sent.message()));
        for (TestReplica replica : cluster.replicas()) {
            replica.start();
            sim.run(ofMillis(80));
        }
        sim.run(ofSeconds(1));
        cluster.client()
                .loop()
                .repeat(
                        Duration.ZERO,
                        ofMillis(8),
                        () -> correct.forEach(to -> attacker.context.send(to.id(), marker)));
        sim.run(ofMillis(1130));

        order(cluster.transaction(10), List.of(cluster.replica(2)), ofMillis(300));
        assertThat(auditor.highestView()).isZero();
    }
}
