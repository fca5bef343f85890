package dev.blockvine.scenarios.internal.bft;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Forwarded;
import dev.blockvine.proto.internal.wire.Outline;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.proto.internal.wire.TransactionKeys;
import dev.blockvine.proto.internal.wire.WantedBody;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.orderers.LinkLoad;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.simulator.internal.SimulatedLinks;
import dev.blockvine.simulator.internal.Simulation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Envelope;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests that transactions travel between BFT consenters only when needed and only once, and that their transfer cannot
 * stall or mislead a consenter.
 */
class BftPayloadTest {
    private final RealOrderers cluster =
            new RealOrderers(new SimNet(1), "BFT", 4, plan -> plan.setBatch(10, 2 << 20, 10 << 20, ofMillis(50)));
    private final Simulation sim = cluster.sim();
    private final TestReplica leader = cluster.replica(1);
    private final List<TestReplica> followers = cluster.replicas().subList(1, 4);
    private final Auditor auditor = new Auditor(cluster, followers);
    /** Every transaction that one consenter has sent to another. */
    private final List<ByteString> forwarded = new ArrayList<>();

    @BeforeEach
    void observe() {
        sim.links().observe(sent -> {
            forwarded.addAll(parse(sent).getForwarded().getEnvelopesList());
            forwarded.addAll(parse(sent).getFetched().getEnvelopesList());
        });
    }

    private static ClusterMessage parse(SimulatedLinks.Sent sent) {
        try {
            return ClusterMessage.parseFrom(sent.method().equals(Methods.CLUSTER) ? sent.message() : ByteString.EMPTY);
        } catch (InvalidProtocolBufferException aHello) {
            return ClusterMessage.getDefaultInstance();
        }
    }

    private void start() {
        cluster.replicas().forEach(TestReplica::start);
        sim.run(ofSeconds(1));
    }

    private List<ByteString> transactions(int count, int bytes) {
        return Stream.generate(() -> cluster.transaction(bytes)).limit(count).toList();
    }

    @Test
    void sevenConsentersOrderNearALinksRateAndTheLeaderSendsLittle() {
        LinkLoad.Result result = LinkLoad.standard(7).run(1, ofSeconds(2));
        assertThat(result.shareOfLink()).isGreaterThan(0.6);
        assertThat(result.copiesSentByLeader()).isLessThan(0.5);
    }

    @Test
    void aTransactionSentToAllFourIsCheckedOnceByEach() {
        assertThat(LinkLoad.standard(4).run(1, ofSeconds(1)).signatureChecks()).isBetween(4.0, 4.2);
    }

    @Test
    void aReplicaFetchesOnlyWhatItLacks() {
        start();
        List<ByteString> toAll = transactions(5, 100);
        ByteString notToFour = cluster.transaction(100);
        cluster.replicas().forEach(replica -> replica.broadcast(toAll));
        cluster.replicas().subList(0, 3).forEach(replica -> replica.broadcast(List.of(notToFour)));
        cluster.awaitOrdered(notToFour, cluster.replicas(), ofMillis(200));
        assertThat(forwarded).containsExactly(notToFour);
    }

    /**
     * The client's messages take 100 ms longer to reach one consenter than to reach the rest. That consenter must learn
     * to wait for the client's copy of a transaction, instead of fetching one from another consenter.
     */
    @ParameterizedTest
    @ValueSource(ints = {1, 3})
    void aClientsLateCopyIsWaitedFor(int far) {
        sim.links().impair(cluster.clientHost(), cluster.replica(far).host(), new Impairment(false, ofMillis(100), 0));
        start();
        for (int round = 0; round < 100; round++) {
            if (round == 30) {
                forwarded.clear();
            }
            List<ByteString> envelopes = transactions(10, 100);
            cluster.replicas().forEach(replica -> replica.broadcast(envelopes));
            sim.run(ofMillis(50));
        }
        sim.run(ofSeconds(1));
        assertThat(cluster.orderedCount()).isEqualTo(1000);
        assertThat(forwarded).isEmpty();
    }

    @Test
    void aBacklogAtOneFollowerReachesTheLeaderAtTheLinksPace() {
        start();
        List<ByteString> backlog = transactions(40, 500_000);
        cluster.replica(3).broadcast(backlog);
        sim.runUntil("all are ordered", ofSeconds(2), () -> cluster.orderedCount() == backlog.size());
        // Each transaction goes once to the leader, and from there to the two other consenters.
        assertThat(forwarded).hasSizeLessThanOrEqualTo(3 * backlog.size());
    }

    @Test
    void aSlowLinkCarriesABacklogWithoutAViewChange() {
        cluster.replicas().forEach(replica -> replica.host().setBandwidth(4_000_000));
        start();
        leader.broadcast(transactions(100, 50_000));
        // The leader's link needs 30 s to send the transactions to each of the three other consenters.
        sim.runUntil("all are ordered", ofSeconds(38), () -> cluster.orderedCount() == 100);
        assertThat(auditor.highestView()).isZero();
    }

    /** The leader announces a block of the given size and keeps sending bytes, but never sends the transaction. */
    @ParameterizedTest
    @ValueSource(ints = {50_000, 9_000_000})
    void aLeaderThatOnlySeemsToSendIsReplacedWithinTheTimeThatTheSizeAllows(int bytes) {
        Tap attacker = new Tap();
        Tap.install(leader, () -> attacker);
        leader.host().meddle(sent -> parse(sent).hasFetched() ? List.of() : List.of(sent.message()));
        start();
        dripJunk(attacker, followers);
        leader.broadcast(transactions(1, bytes));
        sim.run(ofSeconds(1));
        ByteString waiting = cluster.transaction(10);
        followers.forEach(replica -> replica.broadcast(List.of(waiting)));
        Duration taken = cluster.awaitOrdered(waiting, followers, ofMinutes(2));
        assertThat(taken).isLessThan(ofSeconds(5 + Math.min(60, bytes / (16 << 10))));
    }

    /**
     * The leader sends a false outline (a proposal that lists only the hashes of its transactions), and pretends to be
     * sending those transactions. That makes the other consenters extend their timeout. The leader releases the real
     * proposals just before each extension would end.
     */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aLeaderCannotHaveTheSameExcuseOverAndOver(boolean posesAsVersionOne) {
        List<Runnable> heldBack = new ArrayList<>();
        Tap attacker = new Tap() {
            @Override
            void send(int to, PbftMessage message) {
                if (message.hasPrePrepare()) {
                    heldBack.add(() -> super.send(to, message));
                } else {
                    super.send(to, message);
                }
            }
        };
        Tap.install(leader, () -> attacker);
        if (posesAsVersionOne) {
            ByteMangler.poseAsVersionOne(leader);
        }
        start();
        PrePrepare.Builder parked = PrePrepare.newBuilder()
                .setNumber(60)
                .setSize(2_000_000)
                .setOutline(
                        Outline.newBuilder().setDigests(Hashes.sha256()).build().toByteString());
        ByteString proposal =
                PbftMessage.newBuilder().setPrePrepare(parked).build().toByteString();
        followers.forEach(to -> attacker.context.send(to.id(), proposal));
        dripJunk(attacker, followers);
        cluster.client().loop().repeat(ofSeconds(50), ofSeconds(50), () -> {
            heldBack.forEach(Runnable::run);
            heldBack.clear();
        });
        cluster.client().loop().repeat(Duration.ZERO, ofSeconds(1), () -> {
            List<ByteString> envelopes = transactions(1, 10);
            cluster.replicas().forEach(replica -> replica.broadcast(envelopes));
        });
        sim.runUntil("it is replaced", ofSeconds(posesAsVersionOne ? 70 : 6), () -> auditor.highestView() > 0);
    }

    @Test
    void aFollowersClaimToBeReceivingDoesNotKeepALostVoteFromBeingSentAgain() {
        Tap.install(cluster.replica(4), () -> new Tap() {
            @Override
            void send(int to, PbftMessage message) {
                if (message.hasStatus()) {
                    super.send(
                            to,
                            PbftMessage.newBuilder()
                                    .setStatus(message.getStatus().toBuilder().setReceiving(true))
                                    .build());
                }
            }
        });
        Tap.install(cluster.replica(3), () -> new Tap() {
            private boolean lost;

            @Override
            boolean receive(int from, PbftMessage message) {
                boolean loses = !lost && from == 2 && message.hasPrepare();
                lost |= loses;
                return !loses;
            }
        });
        start();
        ByteString large = cluster.transaction(1_000_000);
        cluster.replicas().forEach(replica -> replica.broadcast(List.of(large)));
        cluster.awaitOrdered(large, followers.subList(0, 2), ofMillis(1500));
    }

    /**
     * A Byzantine consenter is the first to offer a transaction to the other consenters. It never sends the
     * transaction, and asks for the next view.
     */
    @Test
    void aFalseOfferOfALargeTransactionDeposesNobody() throws Exception {
        Tap attacker = Tap.editingStatus(status -> status.setWish(1));
        Tap.install(cluster.replica(4), () -> attacker);
        ByteString large = cluster.transaction(4_000_000);
        ByteString key = Hashes.sha256(Envelope.parseFrom(large).getPayload()).substring(0, 16);
        ByteString offer = ClusterMessage.newBuilder()
                .setHeight(1)
                .setOffer(TransactionKeys.newBuilder().setKeys(key))
                .build()
                .toByteString();
        cluster.replica(4)
                .host()
                .meddle(sent -> parse(sent).hasHeartbeat() && sent.to() == leader.host()
                        ? List.of(sent.message(), offer)
                        : parse(sent).hasForwarded() ? List.of() : List.of(sent.message()));
        cluster.replicas().forEach(replica -> replica.host().setBandwidth(10_000_000));
        start();
        dripJunk(attacker, List.of(leader));
        cluster.replica(2).broadcast(List.of(large));
        cluster.awaitOrdered(large, followers.subList(0, 2), ofSeconds(22));
        sim.run(ofSeconds(5));
        assertThat(auditor.highestView()).isZero();
    }

    private void dripJunk(Tap attacker, List<TestReplica> receivers) {
        ByteString junk = PbftMessage.newBuilder()
                .setBody(WantedBody.getDefaultInstance())
                .setProposal(ByteString.copyFrom(new byte[3000]))
                .build()
                .toByteString();
        cluster.client()
                .loop()
                .repeat(
                        Duration.ZERO,
                        ofMillis(100),
                        () -> receivers.forEach(to -> attacker.context.sendPayload(to.id(), junk)));
    }

    @Test
    void aFetchOutlivesBrokenConnectionsAndTheLeadersRestart() {
        cluster.replicas().forEach(replica -> replica.host().setBandwidth(100_000_000));
        start();
        ByteString large = cluster.transaction(4_000_000);
        leader.broadcast(List.of(large));
        for (int fault = 0; fault < 5; fault++) {
            forwarded.clear();
            sim.runUntil("it is being sent", ofSeconds(3), () -> forwarded.size() == 3);
            if (fault < 4) {
                leader.host().resetConnections();
            } else {
                leader.crash();
                leader.start();
            }
        }
        cluster.awaitOrdered(large, cluster.replicas(), ofSeconds(3));
        assertThat(auditor.highestView()).isZero();
    }

    @Test
    void aBacklogOfSmallBlocksOverFarLinksDeposesNobody() {
        sim.links().setLatency(ofMillis(150));
        start();
        ByteString update = cluster.update(plan -> plan.setBatch(1, 2 << 20, 10 << 20, ofMillis(50)));
        leader.broadcast(List.of(update));
        cluster.awaitOrdered(update, cluster.replicas(), ofSeconds(3));
        List<ByteString> backlog = transactions(500, 10);
        cluster.replicas().forEach(replica -> replica.broadcast(backlog));
        cluster.awaitOrdered(backlog.get(499), cluster.replicas(), ofSeconds(16));
        assertThat(auditor.highestView()).isZero();
    }

    @ParameterizedTest
    @ValueSource(strings = {"empty", "twice", "too many", "ragged", "understated", "overstated", "no transaction"})
    void aFalseOutlineCostsItsLeaderTheViewAtOnce(String fault) {
        ByteString item = fault.equals("no transaction") ? ByteString.copyFromUtf8("junk") : cluster.transaction(2000);
        ByteString digest = Hashes.sha256(item);
        ByteString digests = switch (fault) {
            case "empty" -> ByteString.EMPTY;
            case "twice" -> digest.concat(digest);
            case "too many" ->
                ByteString.copyFrom(
                        transactions(11, 1).stream().map(Hashes::sha256).toList());
            case "ragged" -> digest.concat(digest.substring(1));
            default -> digest;
        };
        Tap attacker = new Tap();
        Tap.install(leader, () -> attacker);
        ByteString answer = ClusterMessage.newBuilder()
                .setFetched(Forwarded.newBuilder().addEnvelopes(item))
                .build()
                .toByteString();
        leader.host()
                .meddle(sent -> parse(sent).hasHeartbeat() ? List.of(sent.message(), answer) : List.of(sent.message()));
        start();
        PrePrepare.Builder proposal = PrePrepare.newBuilder()
                .setNumber(1)
                .setSize(fault.equals("understated") ? 1000 : 1_000_000)
                .setOutline(Outline.newBuilder()
                        .setPreviousHash(cluster.tip().hash())
                        .setDigests(digests)
                        .build()
                        .toByteString());
        followers.forEach(to -> attacker.send(
                to.id(), PbftMessage.newBuilder().setPrePrepare(proposal).build()));
        sim.run(ofSeconds(1));
        assertThat(cluster.replica(2).status().getLeading()).isTrue();
        assertThat(followers.stream().filter(replica -> replica.refused(Refusal.BAD_BLOCK) > 0))
                .hasSizeGreaterThan(1);
    }

    @Test
    void aPaddedMessageIsNotKept() {
        ByteString padding = Wire.field(99, ByteString.copyFrom(new byte[2000]));
        cluster.replica(4)
                .host()
                .meddle(sent -> List.of(parse(sent).hasEngine() ? sent.message().concat(padding) : sent.message()));
        start();
        assertThat(leader.refused(Refusal.OVERSIZED)).isPositive();
    }
}
