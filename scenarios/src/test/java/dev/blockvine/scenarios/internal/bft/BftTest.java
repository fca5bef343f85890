package dev.blockvine.scenarios.internal.bft;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ClusterHello;
import dev.blockvine.proto.internal.wire.ClusterWelcome;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.UnaryOperator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests that a BFT ordering service handles each single fault with the outcome, and within the time, that the manual
 * promises.
 */
class BftTest {
    private RealOrderers cluster;
    private Simulation sim;

    private void declare(long seed) {
        cluster = new RealOrderers(new SimNet(seed), "BFT", 4, plan -> {});
        sim = cluster.sim();
    }

    private void start() {
        cluster.replicas().forEach(TestReplica::start);
        sim.run(ofSeconds(1));
        assertThat(leader()).isSameAs(cluster.replica(1));
    }

    private TestReplica leader() {
        return cluster.running().stream()
                .filter(replica -> replica.status().getLeading())
                .reduce((one, another) -> null)
                .orElseThrow();
    }

    private void load(Duration interval, int rounds, int each, List<TestReplica> to) {
        for (int i = 0; i < rounds; i++) {
            List<ByteString> envelopes =
                    Stream.generate(() -> cluster.transaction(10)).limit(each).toList();
            to.forEach(replica -> replica.broadcast(envelopes));
            sim.run(interval);
        }
    }

    @ParameterizedTest
    @CsvSource({"1,1", "2,2", "3,2", "5,4", "6,4"})
    void anyNumberOfConsentersOrdersWithJustAQuorumRunning(int members, int quorum) {
        cluster = new RealOrderers(new SimNet(1), "BFT", members, plan -> {});
        cluster.replicas().subList(members - quorum, members).forEach(TestReplica::start);
        cluster.order(cluster.replica(members), ofSeconds(5));
        assertThat(cluster.block(1).signatures().getSignaturesCount()).isEqualTo(quorum);
    }

    @Seeded
    void severalBlocksAreInFlightAtOnce(long seed) {
        declare(seed);
        sim.links().setLatency(ofMillis(100));
        start();
        List<ByteString> sent =
                Stream.generate(() -> cluster.transaction(10)).limit(30).toList();
        cluster.running().forEach(replica -> replica.broadcast(sent));
        // All ten blocks together take five network delays of up to 110 ms: one from the client, and one for each of
        // the four BFT phases.
        assertThat(cluster.awaitOrdered(sent.get(29), cluster.running(), ofSeconds(1)))
                .isLessThan(ofMillis(650));
        assertThat(cluster.tip().height()).isEqualTo(11);

        // If the client sends transactions only to the leader, ordering them takes one more round trip.
        List<ByteString> toLeader =
                Stream.generate(() -> cluster.transaction(10)).limit(30).toList();
        leader().broadcast(toLeader);
        assertThat(cluster.awaitOrdered(toLeader.get(29), cluster.running(), ofSeconds(1)))
                .isLessThan(ofMillis(850));
        assertThat(cluster.tip().height()).isEqualTo(21);
    }

    @Seeded
    void aKilledLeaderIsReplacedInASecondAndLearnsTheViewWhileIdle(long seed) {
        declare(seed);
        start();
        cluster.replica(1).crash();
        cluster.order(cluster.replica(3), ofMillis(1200));
        cluster.replica(1).start();
        sim.run(ofSeconds(2));
        assertThat(cluster.replica(1).status().getLeader())
                .isEqualTo(RealOrderers.addressOf(2).toString());
        assertThat(cluster.replica(1).height()).isEqualTo(2);
        cluster.replica(4).crash();
        cluster.order(cluster.replica(1), ofMillis(200));
    }

    @Seeded
    void aFrozenLeaderIsReplacedAndAReplicaThatAloneCannotHearItChangesNothing(long seed) {
        declare(seed);
        start();
        sim.links()
                .cut(
                        List.of(cluster.replica(1).host()),
                        List.of(cluster.replica(4).host()));
        load(ofSeconds(1), 20, 1, List.of(cluster.replica(2)));
        assertThat(leader()).isSameAs(cluster.replica(1));
        cluster.order(cluster.replica(4), ofSeconds(5));
        sim.links().partition(List.of(cluster.replica(1).host()));
        ByteString envelope = cluster.transaction(10);
        cluster.replica(3).broadcast(List.of(envelope));
        cluster.awaitOrdered(envelope, cluster.replicas().subList(1, 4), ofSeconds(4));
    }

    @Seeded
    void aReplicaThatWasCutOffCatchesUpUnderLoadAndVotesAgain(long seed) {
        declare(seed);
        start();
        cluster.replica(4).crash();
        load(ofMillis(50), 100, 30, cluster.running());
        cluster.replica(4).start();
        load(ofMillis(20), 150, 6, cluster.running());
        assertThat(cluster.tip().height() - cluster.replica(4).height()).isLessThan(5);
        cluster.replica(3).crash();
        cluster.order(cluster.replica(2), ofSeconds(2));
        assertThat(leader()).isSameAs(cluster.replica(1));
    }

    /** Makes the leader propose promptly, but with each batch replaced by what {@code keep} returns for it. */
    private void leaderEdits(UnaryOperator<List<ByteString>> keep) {
        Tap.install(cluster.replica(1), () -> new Tap() {
            @Override
            @SuppressWarnings("unchecked") // The argument's type is known from the method's name.
            Object call(String method, Object[] args, Callable<Object> proceed) throws Exception {
                if (!method.equals("requestBatch")) {
                    return proceed.call();
                }
                if (((List<Proposal>) args[0]).isEmpty() && proposed != context.height()) {
                    proposed = context.height();
                    ByteString block = BlockDraft.of(
                                    proposed, context.lastHash(), keep.apply(List.of(cluster.transaction(10))), 0)
                            .seal(List.of());
                    PbftMessage message = PbftMessage.newBuilder()
                            .setWholePrePrepare(PrePrepare.newBuilder().setNumber(proposed))
                            .setProposal(block)
                            .build();
                    sim.after(ofMillis(1500), () -> List.of(2, 3, 4).forEach(to -> send(to, message)));
                }
                return null;
            }

            private long proposed;
        });
    }

    @Seeded
    void aLeaderThatPassesATransactionOverIsReplaced(long seed) {
        declare(seed);
        leaderEdits(UnaryOperator.identity());
        start();
        sim.run(ofSeconds(20));
        assertThat(leader()).isSameAs(cluster.replica(1));
        assertThat(cluster.tip().height()).isGreaterThan(5);
        cluster.order(cluster.replica(3), ofSeconds(9));
        assertThat(leader()).isSameAs(cluster.replica(2));
    }

    @Seeded
    void aLeaderThatCrawlsIsReplacedAndOneThatIsMerelyBusyIsNot(long seed) {
        declare(seed);
        sim.links().setLatency(ofMillis(30));
        start();
        load(ofSeconds(30), 1, 9000, cluster.running());
        assertThat(cluster.tip().height()).isGreaterThan(3000);
        assertThat(leader()).isSameAs(cluster.replica(1));
        cluster.replica(1).host().setDiskDelay(ofSeconds(1));
        load(ofSeconds(1), 20, 300, cluster.running());
        assertThat(leader()).isSameAs(cluster.replica(2));
    }

    @ParameterizedTest
    @ValueSource(strings = {"forged", "unauthorised", "twice", "too many", "replayed", "raw update", "false config"})
    void followersRefuseABadProposalAndReplaceItsLeader(String fault) {
        declare(1);

        ByteString replayed = cluster.transaction(10);
        ByteString update = cluster.update(plan -> plan.setBatch(5, 1000, 100_000, ofSeconds(1)));
        leaderEdits(fresh -> switch (fault) {
            case "forged" ->
                List.of(cluster.sign(
                        new SigningIdentity(
                                cluster.user().msp(),
                                cluster.user().validatedIdentity(),
                                cluster.signerOf(1).key()),
                        HeaderType.MESSAGE,
                        ByteString.EMPTY));
            case "unauthorised" ->
                List.of(cluster.sign(
                        cluster.org().enrol("peer", Organisation.PEER), HeaderType.MESSAGE, ByteString.EMPTY));
            case "twice" -> List.of(fresh.get(0), fresh.get(0));
            case "too many" ->
                Stream.generate(() -> cluster.transaction(1)).limit(4).toList();
            case "replayed" -> List.of(replayed);
            case "raw update" -> List.of(update);
            default ->
                List.of(cluster.sign(
                        cluster.signerOf(1),
                        HeaderType.CONFIG,
                        new ChannelPlan(cluster.tip().config()).configEnvelope(1)));
        });
        start();
        sim.run(ofSeconds(5));
        assertThat(leader()).isSameAs(cluster.replica(2));
        assertThat(cluster.tip().height()).isEqualTo(fault.equals("replayed") ? 2 : 1);
    }

    /**
     * Returns the consenters to crash: the first leader and, in a soak run, also the next leader and a consenter that
     * does not lead.
     */
    static IntStream victims() {
        return IntStream.rangeClosed(1, Seeds.size(1, 3));
    }

    /**
     * The scenario has blocks in flight, a view change and a config block. Each run cuts one consenter's power one
     * write later than the run before.
     */
    @ParameterizedTest
    @MethodSource("victims")
    void aPowerCutAtEveryDiskWriteIsSurvived(int victim) {
        int runs = 0;
        for (boolean wasCut = true; wasCut; runs++) {
            declare(runs);
            new Auditor(cluster, cluster.replicas());
            cluster.replica(victim).host().disk().cutPowerAfter(runs);
            cluster.replicas().forEach(TestReplica::start);
            wasCut = false;
            for (int step = 0; step < 8; step++) {
                if (step == 2) {
                    sim.links()
                            .cut(
                                    List.of(cluster.replica(1).host()),
                                    TestReplica.hosts(cluster.replicas().subList(1, 4)));
                }
                if (step == 5) {
                    sim.links().heal();
                }
                List<ByteString> envelopes = step == 6
                        ? List.of(cluster.update(plan -> plan.setBatch(2, 1 << 20, 1 << 20, ofMillis(50))))
                        : Stream.generate(() -> cluster.transaction(3000))
                                .limit(5)
                                .toList();
                cluster.running().forEach(replica -> replica.broadcast(envelopes));
                sim.run(step == 1 ? ofMillis(8) : ofSeconds(2));
                if (!cluster.replica(victim).isRunning()) {
                    wasCut = true;
                    cluster.replica(victim).start();
                }
            }
            cluster.replica(victim).host().disk().cutPowerAfter(Long.MAX_VALUE);
            cluster.replica(4).crash();
            cluster.order(cluster.replica(victim), ofSeconds(20));
        }
        assertThat(runs).isGreaterThan(80);
    }

    @Seeded
    void aConsenterIsAddedAndTheLeaderRemovedUnderLoad(long seed) {
        declare(seed);
        start();
        load(ofMillis(100), 20, 5, cluster.running());
        reconfigure(plan -> plan.setAnchors("org1", List.of(new Endpoint("peer", 1))));
        TestReplica fifth = cluster.addReplica(5, "orderer5");
        fifth.start(cluster.block(cluster.tip().lastConfig()));
        assertThat(fifth.status().getRole()).isEqualTo("onboarding");
        cluster.order(cluster.replica(2), ofSeconds(5));
        assertThat(fifth.status().getRole()).isEqualTo("follower");
        List<BroadcastResponse> refused = fifth.broadcast(List.of(cluster.transaction(1)));

        reconfigure(plan -> plan.addConsenter(cluster.consenter(5)));
        cluster.order(fifth, ofSeconds(5));
        assertThat(refused).extracting(BroadcastResponse::getStatus).containsExactly(Status.SERVICE_UNAVAILABLE);
        assertThat(cluster.block(cluster.tip().height() - 1).signatures().getSignaturesCount())
                .isEqualTo(4);

        reconfigure(plan -> plan.removeConsenter(1));
        cluster.replica(3).crash();
        cluster.order(fifth, ofSeconds(5));
        assertThat(cluster.replica(1).status().getRole()).isEqualTo("follower");
        assertThat(cluster.replicas().subList(1, 5))
                .allSatisfy(replica -> assertThat(replica.acknowledged()).allMatch(cluster::isOrdered));
    }

    private void reconfigure(ChannelPlan.Edit edit) {
        ByteString update = cluster.update(edit);
        cluster.replica(2).broadcast(List.of(cluster.transaction(1), update, cluster.transaction(1)));
        cluster.awaitOrdered(update, cluster.running(), ofSeconds(5));
    }

    @Test
    void aRevocationDropsWhatWaitsInThePool() {
        declare(1);
        start();
        Organisation org = cluster.org().organisation();
        ByteString update = cluster.update(plan -> plan.addRevocationList(
                "org1", org.authority().revoke(List.of(cluster.user().identity().certificate()))));
        ByteString waiting = cluster.transaction(1);
        List<BroadcastResponse> answers = cluster.replica(2).broadcast(List.of(update, waiting));
        sim.run(ofSeconds(30));
        assertThat(answers).hasSize(2).allMatch(answer -> answer.getStatus() == Status.SUCCESS);
        assertThat(cluster.isOrdered(update)).isTrue();
        assertThat(cluster.isOrdered(waiting)).isFalse();
        assertThat(leader()).isSameAs(cluster.replica(1));
    }

    @Test
    void onlyAConsentersOwnKeyOnItsOwnConnectionOpensALink() throws Exception {
        declare(1);
        start();

        ByteString hello = ClusterHello.newBuilder()
                .setPurpose(Methods.CLUSTER)
                .setFrom(2)
                .setTo(1)
                .build()
                .toByteString();
        ByteString stolen = EnvelopeDraft.of(
                        cluster.signerOf(2),
                        HeaderType.MESSAGE,
                        RealOrderers.CHANNEL,
                        hello,
                        Simulation.EPOCH,
                        cluster.replica(2).host().certificateHash(),
                        sim.random())
                .sign();
        Map<ByteString, Boolean> welcomed = Map.of(
                cluster.sign(cluster.signerOf(2), HeaderType.MESSAGE, hello),
                true,
                cluster.sign(cluster.signerOf(5), HeaderType.MESSAGE, hello),
                false,
                stolen,
                false);
        for (Map.Entry<ByteString, Boolean> attempt : welcomed.entrySet()) {
            Probe probe = new Probe(cluster.client(), RealOrderers.addressOf(1), Methods.CLUSTER);
            probe.stream().send(attempt.getKey());
            sim.run(ofSeconds(1));
            assertThat(ClusterWelcome.parseFrom(probe.received().get(0))
                            .getRefusal()
                            .isEmpty())
                    .isEqualTo(attempt.getValue());
        }
    }

    @Test
    void aSmartBftConsenterIsNamedAsSuch() {
        declare(1);
        cluster.replica(4)
                .host()
                .boot()
                .network()
                .listen(RealOrderers.addressOf(4), Map.of(Methods.SMARTBFT_CLUSTER, MessageStream::abort));
        cluster.replicas().subList(0, 3).forEach(TestReplica::start);
        sim.run(ofSeconds(1));
        assertThat(cluster.replica(1).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("consenter 4", "not a Blockvine orderer", "SmartBFT");
    }
}
