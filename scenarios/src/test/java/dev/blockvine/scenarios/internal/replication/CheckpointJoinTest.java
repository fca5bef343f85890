package dev.blockvine.scenarios.internal.replication;

import static dev.blockvine.node.CheckpointPolicy.organisations;
import static dev.blockvine.scenarios.internal.replication.Replicas.without;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.node.Replication;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SnapshotAnswer;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Tests how a new node joins at a checkpoint when its sources are hostile, crash or prune their blocks. */
class CheckpointJoinTest {
    private static final int MEGABYTE = 1 << 20;

    private Replicas all;
    private TestPeer newcomer;
    private List<TestPeer> sources;
    private Replication<Tally.State> replication;

    /**
     * Orders a chain with a checkpoint at block 20 and two blocks after it. Blocks 4 and 13 are config blocks, and
     * block 13 brings in another orderer.
     */
    private void setUp(long seed, int stateBytes) {
        all = new Replicas(seed, 3, 2);
        newcomer = all.org1.peer(2);
        sources = without(all.net.peers(), newcomer);
        replication =
                new Tally(stateBytes).every(10, organisations(2)).withPruning().withJoinFromCheckpoint(ofSeconds(2));
        all.start(replication, sources);
        all.channel.order(3, 100_000);
        all.channel.reconfigure(plan -> plan.setBatch(11, MEGABYTE, MEGABYTE, ofSeconds(1)));
        all.channel.order(8, 100_000);
        Organisation next = all.net.simNet().unknownOrganisation("next");
        all.channel.reconfigure(plan -> plan.putOrdererOrg(
                next.definition(), List.of(all.net.orderers().get(0).endpoint())));
        all.channel.chain().setOrderer(next.enrol("orderer", Organisation.ORDERER, all.net.trust()));
        all.channel.order(9, 100_000);
        all.awaitCheckpoint(20, sources);
        all.channel.awaitFullViews(ofSeconds(30));
        replication = replication.withJoinFromCheckpoint(ofMinutes(2));
    }

    private void join() throws IOException {
        all.start(replication, List.of(newcomer));
        all.awaitRightState(List.of(newcomer));
    }

    private Map<Host, Integer> countChunks() {
        Map<Host, Integer> chunks = new HashMap<>();
        all.sim.links().observe(sent -> {
            if (sent.method().equals(Methods.SNAPSHOTS) && sent.message().size() > MEGABYTE) {
                chunks.merge(sent.from(), 1, Integer::sum);
            }
        });
        return chunks;
    }

    private static int sum(Map<Host, Integer> chunks) {
        return chunks.values().stream().mapToInt(count -> count).sum();
    }

    @Seeded
    void itTakesTheSnapshotFromSeveralNodesKeepsTheConfigBlocksAndFollowsTheChain(long seed) throws IOException {
        setUp(seed, 6 * MEGABYTE);
        Map<Host, Integer> chunks = countChunks();
        join();
        assertThat(chunks).hasSizeGreaterThan(1);
        assertThat(sum(chunks)).isEqualTo(6);
        assertThat(newcomer.on(all.channel).ledger().first()).isEqualTo(20);
        assertThat(newcomer.on(all.channel).ledger().keptConfigs()).containsExactly(0L, 4L, 13L);

        all.channel.orderEvery(ofMillis(200), 18, 100_000);
        all.awaitCheckpoint(40, all.net.peers());
        all.restart(newcomer);
        all.awaitRightState(all.net.peers());
        assertThat(sum(chunks)).isEqualTo(6);
    }

    @Seeded
    void prunedBlocksAreAdvertisedAndNobodyAsksForThem(long seed) throws IOException {
        setUp(seed, 100);
        all.channel.orderEvery(ofMillis(200), 18, 100_000);
        all.awaitCheckpoint(40, sources);
        all.sim.run(ofSeconds(10));
        Ledger ledger = sources.get(0).on(all.channel).ledger();
        assertThat(ledger.first()).isBetween(25L, 30L);
        assertThat(ledger.keptConfigs()).containsExactly(0L, 4L, 13L);
        assertThat(sources.get(1)
                        .on(all.channel)
                        .view()
                        .get(sources.get(0).id())
                        .first())
                .isEqualTo(ledger.first());

        List<Long> asked = new ArrayList<>();
        newcomer.host().setCensor((method, message) -> {
            try {
                if (method.equals(Methods.RELAY)
                        && RelayMessage.parseFrom(message).hasFetch()) {
                    asked.add(RelayMessage.parseFrom(message).getFetch().getFrom());
                }
            } catch (InvalidProtocolBufferException greeting) {
                // The message is not a request for a block.
            }
            return message;
        });
        replication = new Tally(100).every(10, organisations(2));
        join();
        assertThat(newcomer.on(all.channel).ledger().first()).isZero();
        assertThat(asked).allMatch(from -> from >= 25);
    }

    static Stream<Arguments> forgeries() {
        Map<String, Consumer<SnapshotAnswer.Builder>> all = new LinkedHashMap<>();
        all.put(
                "a chunk",
                answer -> answer.setData(
                        answer.getData().size() == MEGABYTE
                                ? ByteString.copyFrom(new byte[MEGABYTE])
                                : answer.getData()));
        all.put(
                "a short chunk",
                answer -> answer.setData(
                        answer.getData().size() == MEGABYTE ? answer.getData().substring(1) : answer.getData()));
        all.put(
                "the chunks' hashes",
                answer -> answer.getSummaryBuilder()
                        .setChunkHashes(ByteString.copyFrom(
                                new byte[answer.getSummary().getChunkHashes().size()])));
        all.put(
                "a higher number",
                answer -> answer.getSummaryBuilder().getClaimBuilder().setNumber(21));
        all.put("one signature many times", answer -> {
            if (answer.getProof().getSignaturesCount() > 0) {
                answer.setProof(ClaimProof.newBuilder()
                        .addAllSignatures(
                                Collections.nCopies(9, answer.getProof().getSignatures(0))));
                answer.getSummaryBuilder().getClaimBuilder().setBlockHash(ByteString.copyFromUtf8("another"));
            }
        });
        all.put("a config block left out", answer -> {
            List<Long> fewer = answer.getConfigsList().stream()
                    .filter(number -> number != 4)
                    .toList();
            answer.clearConfigs().addAllConfigs(fewer);
        });
        all.put("the last config block left out", SnapshotAnswer.Builder::clearConfigs);
        return all.entrySet().stream().map(entry -> Arguments.of(entry.getKey(), entry.getValue()));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("forgeries")
    void aForgeryIsRefusedAndFetchedElsewhere(String what, Consumer<SnapshotAnswer.Builder> forgery)
            throws IOException {
        setUp(what.length(), 2 * MEGABYTE);
        TestPeer honest = all.org2.peer(1);
        without(sources, honest).forEach(attacker -> Replicas.tamper(attacker, forgery));
        honest.host()
                .setCensor((method, message) -> method.equals(Methods.SNAPSHOTS) && refusals() == 0 ? null : message);
        join();
        assertThat(refusals()).isPositive();
        assertThat(newcomer.on(all.channel).ledger().first()).isEqualTo(20);
    }

    private long refusals() {
        return newcomer.refused(Refusal.FORGED) + newcomer.refused(Refusal.BAD_BLOCK);
    }

    @Seeded
    void anInterruptedTransferResumesAlsoIfThereIsANewerCheckpointByThen(long seed) throws IOException {
        setUp(seed, 12 * MEGABYTE);
        Map<Host, Integer> chunks = countChunks();
        newcomer.host().setBandwidth(50_000_000);
        all.start(replication, List.of(newcomer));
        all.sim.runUntil(
                "eight chunks",
                ofMinutes(1),
                () -> all.status(newcomer).getSource().matches(".* ([89]|1.) of 13 MiB"));
        // This test models a killed process, which loses nothing that it has written. A simulated crash is a power cut,
        // so sync the files first.
        newcomer.host()
                .disk()
                .openForWriting(Replicas.SNAPSHOTS.resolve("0000000000000000020.state"))
                .sync();
        newcomer.host().disk().syncDirectory(Replicas.SNAPSHOTS);
        newcomer.crash();
        if (seed % 2 == 0) {
            all.channel.order(8, 100);
            all.awaitCheckpoint(30, sources);
        }
        all.sim.run(ofSeconds(2));
        chunks.clear();
        join();
        assertThat(sum(chunks)).isBetween(1, 4);
        assertThat(newcomer.on(all.channel).ledger().first()).isEqualTo(seed % 2 == 0 ? 30 : 20);
    }

    @Seeded
    void itSurvivesAPowerCutAtEveryWriteOfTheJoin(long seed) throws IOException {
        setUp(seed, MEGABYTE + 100);
        int cuts = 0;
        for (int writes = (int) (seed % 3); all.applied(newcomer) < all.channel.height(); writes += 3) {
            newcomer.crash();
            all.start(replication, List.of(newcomer));
            newcomer.host().disk().cutPowerAfter(writes);
            all.sim.runUntil(
                    "a cut or the end",
                    ofMinutes(1),
                    () -> !newcomer.isRunning() || all.applied(newcomer) == all.channel.height());
            cuts += newcomer.isRunning() ? 0 : 1;
        }
        assertThat(cuts).isGreaterThan(10);
        all.restart(newcomer);
        all.awaitRightState(List.of(newcomer));
        assertThat(newcomer.on(all.channel).ledger().first()).isEqualTo(20);
        assertThat(newcomer.on(all.channel).ledger().keptConfigs()).containsExactly(0L, 4L, 13L);
    }

    @Seeded
    void sourcesThatDieOrFallSilentAreReplacedAndWithNoneTheChainIsReplayed(long seed) throws IOException {
        setUp(seed, 6 * MEGABYTE);
        Map<Host, Integer> chunks = countChunks();
        newcomer.host().setBandwidth(50_000_000);
        all.start(replication.withJoinFromCheckpoint(ofSeconds(20)), List.of(newcomer));
        all.sim.runUntil("a chunk", ofMinutes(1), () -> !chunks.isEmpty());
        sources.get(0).crash();
        sources.get(1).host().pause(ofMinutes(10));
        boolean none = seed % 2 == 0;
        if (none) {
            all.org2.peers().forEach(TestPeer::crash);
        }
        all.awaitRightState(List.of(newcomer));
        assertThat(newcomer.on(all.channel).ledger().first()).isEqualTo(none ? 0 : 20);
    }

    @Test
    void someoneWhoMayNotReadTheChannelGetsNothing() throws IOException {
        setUp(1, 100);
        SigningIdentity outsider =
                all.net.simNet().unknownOrganisation("stranger").enrol("peer", Organisation.PEER, all.net.trust());
        NodeRuntime runtime = all.sim.addHost("stranger").boot();
        List<SnapshotAnswer> answers = new ArrayList<>();
        for (SigningIdentity signer : List.of(outsider, newcomer.signer())) {
            MessageStream stream = runtime.network()
                    .connect(sources.get(0).external(), List.of())
                    .open(Methods.SNAPSHOTS);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString message) {
                    answers.add(assertDoesNotThrow(() -> SnapshotAnswer.parseFrom(message)));
                }

                @Override
                public void onClosed(String cause) {}
            });
            // The outsider signs a proper request. The channel's own peer signs only an ordinary transaction, which
            // anyone could have copied from a block.
            ByteString purpose = ByteString.copyFromUtf8(signer.equals(outsider) ? Methods.SNAPSHOTS : "set a 1");
            stream.send(EnvelopeDraft.of(signer, HeaderType.MESSAGE, "main", purpose, runtime)
                    .sign());
            stream.send(SnapshotRequest.newBuilder().setOffer("tally").build().toByteString());
            all.sim.run(ofSeconds(1));
        }
        assertThat(answers).hasSize(2).noneMatch(SnapshotAnswer::hasSummary);
        assertThat(answers.get(0).getRefusal()).contains("is not in channel main");
        assertThat(answers.get(1).getRefusal()).contains("another purpose");
    }
}
