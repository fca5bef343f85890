package dev.blockvine.scenarios.internal.bft;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.scenarios.internal.orderers.RealOrderers;
import dev.blockvine.scenarios.internal.orderers.TestReplica;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.BlockDraft;
import java.time.Duration;
import java.util.List;
import java.util.function.BiFunction;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;
import org.hyperledger.fabric.protos.orderer.DeliverResponse;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests how an orderer that is behind catches up from sources that are slow or Byzantine. */
class BftCatchUpTest {
    private RealOrderers cluster;
    private Simulation sim;

    /** Lets all consenters but the last order {@code blocks} blocks, and returns the last, which has not started. */
    private TestReplica leaveOneBehind(long seed, int members, int blocks, int bytes) {
        cluster = new RealOrderers(
                new SimNet(seed), "BFT", members, plan -> plan.setBatch(1, 2 << 20, 10 << 20, ofMillis(50)));
        sim = cluster.sim();
        cluster.replicas().subList(0, members - 1).forEach(TestReplica::start);
        cluster.replica(1)
                .broadcast(Stream.generate(() -> cluster.transaction(bytes))
                        .limit(blocks)
                        .toList());
        sim.runUntil("the blocks are ordered", ofSeconds(10), () -> cluster.orderedCount() == blocks);
        sim.run(ofSeconds(1));
        return cluster.replica(members);
    }

    private Duration catchUp(TestReplica replica) {
        replica.start();
        return sim.runUntil(
                "it has caught up",
                ofMinutes(5),
                () -> replica.height() == cluster.tip().height());
    }

    @Seeded
    void twoSlowSourcesOfSixAreBothLeft(long seed) {
        TestReplica late = leaveOneBehind(seed, 7, 50, 30_000);
        List.of(2, 3).forEach(id -> cluster.replica(id).host().setBandwidth(400_000));
        assertThat(catchUp(late)).isLessThan(ofSeconds(4));
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void aSourceIsLeftInTheMiddleOfALargeBlock(int slow) {
        TestReplica late = leaveOneBehind(1, 4, 2, 3_000_000);
        late.host().setBandwidth(8_000_000);
        cluster.replica(slow).host().setBandwidth(200_000);
        // The blocks need 6 s on the late orderer's own link. Fetching them from the slow source would take four
        // minutes.
        assertThat(catchUp(late)).isLessThan(ofSeconds(9));
    }

    @Test
    void aSlowLinkOfItsOwnFetchesLittleTwice() {
        TestReplica late = leaveOneBehind(1, 4, 4, 3_000_000);
        late.host().setBandwidth(2_000_000);
        assertThat(catchUp(late)).isLessThan(ofSeconds(48).multipliedBy(13).dividedBy(10));
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void anOrdererThatIsNoConsenterLeavesASlowSourceToo(int slow) {
        leaveOneBehind(1, 4, 100, 30_000);
        cluster.replica(slow).host().setBandwidth(1_000_000);
        assertThat(catchUp(cluster.addReplica(5, "orderer5"))).isLessThan(ofSeconds(8));
    }

    @Test
    void aFalseClaimToBeAheadLeavesAnOrdererReady() {
        TestReplica attacker = leaveOneBehind(1, 4, 1, 10);
        ByteString claim = ClusterMessage.newBuilder().setHeight(1000).build().toByteString();
        attacker.host()
                .meddle(sent -> List.of(
                        sent.method().equals(Methods.CLUSTER) && sent.message().size() < 100
                                ? sent.message().concat(claim)
                                : sent.message()));
        attacker.start();
        for (int step = 0; step < 100; step++) {
            sim.run(ofMillis(200));
            assertThat(cluster.replica(2).status().getBehind()).isEmpty();
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"padded", "junk signatures", "padded nonce", "re-cut"})
    void whatIsStoredIsWhatTheConsentersSigned(String change) {
        TestReplica late = leaveOneBehind(1, 4, 3, 10);
        ByteString padding = Wire.field(99, ByteString.copyFrom(new byte[100_000]));
        BiFunction<Long, Metadata.Builder, Metadata.Builder> edit = (number, slot) -> switch (change) {
            case "padded" ->
                slot.setSignatures(0, parse(slot.getSignatures(0).toByteString().concat(padding)));
            case "junk signatures" ->
                slot.addSignatures(slot.getSignatures(0).toBuilder().setSignature(padding));
            case "padded nonce" -> slot.addSignatures(signatureWithNonce(number, slot, padding));
            default -> {
                slot.getSignaturesBuilderList()
                        .forEach(signature ->
                                signature.setIdentifierHeader(slot.getValue().concat(signature.getIdentifierHeader())));
                yield slot.clearValue();
            }
        };
        cluster.running()
                .forEach(source -> source.host()
                        .meddle(sent -> List.of(
                                sent.method().equals(Methods.ORDERER_DELIVER)
                                        ? withSlot(sent.message(), edit)
                                        : sent.message())));
        catchUp(late);

        for (long number = 1; number <= 3; number++) {
            long block = number;
            assertThat(cluster.replicas().subList(0, 3))
                    .extracting(source -> source.recentBlock(block))
                    .contains(late.recentBlock(block));
        }
    }

    /** Returns a valid signature of the one consenter that has not signed the block. */
    private MetadataSignature signatureWithNonce(long number, Metadata.Builder slot, ByteString nonce) {
        assertThat(slot.getValue()).isEqualTo(MetadataSlots.signedValue(0, ByteString.EMPTY));
        return BlockDraft.of(cluster.block(number), ByteString.EMPTY).signAsConsenter(4, cluster.signerOf(4), nonce);
    }

    private static MetadataSignature parse(ByteString signature) {
        try {
            return MetadataSignature.parseFrom(signature);
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }

    private static ByteString withSlot(ByteString message, BiFunction<Long, Metadata.Builder, Metadata.Builder> edit) {
        try {
            DeliverResponse.Builder response = DeliverResponse.parseFrom(message).toBuilder();
            if (response.hasBlock()) {
                Metadata slot =
                        Metadata.parseFrom(response.getBlock().getMetadata().getMetadata(0));
                response.getBlockBuilder()
                        .getMetadataBuilder()
                        .setMetadata(
                                0,
                                edit.apply(response.getBlock().getHeader().getNumber(), slot.toBuilder())
                                        .build()
                                        .toByteString());
            }
            return response.build().toByteString();
        } catch (InvalidProtocolBufferException e) {
            throw new AssertionError(e);
        }
    }
}
