package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.relay.internal.BlockManifest;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.LargeOrgSimulation;
import dev.blockvine.scenarios.internal.peers.RelayAttack;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import java.time.Duration;
import java.util.List;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/**
 * Tests large blocks among thirty nodes with links of 100 Mbit/s and 20 ms, on which sending a whole block to one
 * neighbour takes 100 ms, delay included.
 */
class StripesTest {
    private static final int BYTES = 1_000_000;
    private static final Duration PERIOD = ofSeconds(1);

    private LargeOrgSimulation largeOrg;
    private TestChannel channel;

    /**
     * Starts the nodes, and returns the time that a block takes once the relay has built a tree for each stripe (each
     * part into which a large block is split).
     */
    private Duration start(long seed) {
        largeOrg = new LargeOrgSimulation(seed, 30, 100_000_000, ofMillis(20));
        channel = largeOrg.channel();
        largeOrg.order(BYTES, ofSeconds(2));
        return largeOrg.order(BYTES, PERIOD).spread();
    }

    private void forward(TestPeer peer, UnaryOperator<RelayMessage> change) {
        peer.host().setCensor((method, bytes) -> {
            try {
                RelayMessage message =
                        method.equals(Methods.RELAY) ? Wire.parse(RelayMessage.parser(), bytes, "it") : null;
                if (message == null || !message.getChannel().equals(channel.name())) {
                    return bytes;
                }
                RelayMessage changed = change.apply(message);
                return changed == null ? null : changed.toByteString();
            } catch (InvalidDataException handshake) {
                return bytes;
            }
        });
    }

    @Seeded
    void aBlockTakesAFewTransfersAtOneCopyEachAndFromTheLeader(long seed) {
        start(seed);
        LargeOrgSimulation.Trip trip = largeOrg.order(BYTES, PERIOD);
        assertThat(trip.spread()).isLessThan(ofMillis(300));
        assertThat(trip.mostReceived()).isBetween(1.0, 1.05);
        assertThat(trip.sentByLeader()).isBetween(1.0, 1.1);
    }

    @Seeded
    void aBurstWithSmallAndConfigBlocksInItCostsNoSecondCopies(long seed) {
        start(seed);
        for (int i = 0; i < 5; i++) {
            channel.order(4, BYTES);
            channel.order(3, 100);
            channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
        }
        channel.awaitTip(ofSeconds(8));
        assertThat(largeOrg.honest()).allSatisfy(peer -> {
            ChannelStatus status = peer.on(channel).status();
            assertThat((double) status.getBlockBytesReceived() / status.getBlockBytesCommitted())
                    .isLessThan(1.15);
        });
    }

    @ParameterizedTest
    @EnumSource(RelayAttack.class)
    void aHostileThirdIsRoutedAround(RelayAttack sabotage) {
        Duration usual = start(1);
        largeOrg.draw(10).forEach(peer -> peer.host().setCensor(sabotage));
        List<Duration> times = Stream.generate(
                        () -> largeOrg.order(BYTES, PERIOD).spread())
                .limit(15)
                .toList();
        assertThat(times).allMatch(time -> time.compareTo(usual.multipliedBy(5)) < 0);
        assertThat(times.subList(12, 15)).allMatch(time -> time.compareTo(usual.multipliedBy(2)) < 0);
        assertThat(channel.leaders(largeOrg.org())).hasSize(1);
    }

    @Seeded
    void parentsThatNeitherSendNorOwnUpAreLeftToo(long seed) {
        Duration usual = start(seed);
        largeOrg.draw(6)
                .forEach(peer -> forward(
                        peer,
                        message ->
                                message.hasChunk() || message.hasHolding() || message.hasManifest() ? null : message));
        List<Duration> times = Stream.generate(
                        () -> largeOrg.order(BYTES, PERIOD).spread())
                .limit(30)
                .toList();
        assertThat(times.get(29)).isLessThan(usual.multipliedBy(2));
    }

    @Seeded
    void theSurvivorsOfHalfOfTheNodesAndTheLeaderGetEveryBlock(long seed) {
        start(seed);
        TestPeer leader = largeOrg.leader();
        channel.order(3, BYTES);
        largeOrg.sim().run(ofMillis(200));
        largeOrg.draw(14).forEach(TestPeer::crash);
        leader.crash();
        channel.order(3, BYTES);
        channel.awaitTip(ofSeconds(10));
    }

    @Test
    void ifNoChunkComesAtAllTheBlockComesWhole() {
        start(1);
        largeOrg.honest().forEach(peer -> forward(peer, message -> message.hasChunk() ? null : message));
        channel.order(1, BYTES);
        channel.awaitTip(ofSeconds(30));
    }

    /** Every node's store would fail the test if it were given a false block. */
    @Seeded
    void aLeaderThatSignsAFalseManifestIsReplaced(long seed) throws InvalidDataException {
        start(seed);
        TestPeer leader = largeOrg.leader();
        LedgerBlock block = channel.chain().add(BYTES);
        ByteString data = BlockManifest.dataOf(Forgeries.edit(
                block.bytes(),
                copy -> copy.getDataBuilder().setData(1, channel.chain().filler(BYTES / 2))));
        BlockManifest manifest = BlockManifest.sign(block, data, 30, leader.signer());
        forward(leader, message -> switch (message.getKindCase()) {
            case MANIFEST -> message.toBuilder().setManifest(manifest.signed()).build();
            case PUSHED ->
                message.toBuilder()
                        .clearBlock()
                        .setPushed(message.getPushed().toBuilder().setManifest(manifest.signed()))
                        .build();
            case CHUNK ->
                message.toBuilder()
                        .setChunk(message.getChunk().toBuilder().setBlock(manifest.ref()))
                        .setBlock(manifest.chunk(data, message.getChunk().getIndex()))
                        .build();
            case FETCHED -> null;
            default -> message;
        });
        channel.publish();
        channel.awaitTip(ofSeconds(4));
        largeOrg.honest().remove(leader);
        largeOrg.sim().run(ofSeconds(10));
        assertFollowAnother(leader);
        assertThat(largeOrg.honest()).allMatch(peer -> peer.refused(Refusal.BAD_BLOCK) == 1);
    }

    @Seeded
    void aLeaderThatDeclaresItselfAndWithholdsBlocksIsReplaced(long seed) {
        start(seed);
        TestPeer leader = largeOrg.leader();
        largeOrg.sim().run(ofSeconds(20));
        forward(leader, message -> message.hasHave() || message.hasPushed() || message.hasFetched() ? null : message);
        channel.order(1, 100);
        channel.awaitTip(ofSeconds(10));
        largeOrg.honest().remove(leader);
        largeOrg.sim().run(ofSeconds(10));
        assertFollowAnother(leader);
        channel.order(1, 100);
        channel.awaitTip(ofSeconds(1));
    }

    private void assertFollowAnother(TestPeer deposed) {
        List<TestPeer> leaders = largeOrg.honest().stream()
                .filter(peer -> peer.on(channel).isLeading())
                .toList();
        assertThat(leaders).hasSize(1).doesNotContain(deposed);
        assertThat(largeOrg.honest())
                .allSatisfy(peer -> assertThat(peer.on(channel).status().getLeader())
                        .isEqualTo(leaders.get(0).internal().toString()));
    }

    @Test
    void noChunkOfTheBlockAfterARevocationReachesTheRevokedNode() {
        start(1);
        TestPeer revoked = largeOrg.draw(1).get(0);
        long next = channel.height() + 1;
        largeOrg.sim()
                .links()
                .observe(sent -> assertThat(sent.to().equals(revoked.host())
                                && sent.message().size() > 30_000)
                        .as("block %d", next)
                        .isFalse());
        channel.chain().reconfigure(plan -> largeOrg.org().revoke(revoked.signer(), plan));
        channel.order(3, BYTES);
        channel.awaitTip(largeOrg.honest(), ofSeconds(10));
    }

    @Test
    void mangledMessagesDoNoHarm() {
        start(1);
        RandomGenerator random = largeOrg.sim().random();
        largeOrg.draw(3)
                .forEach(peer -> peer.host().setCensor((method, message) -> {
                    byte[] bytes = message.toByteArray();
                    if (bytes.length > 0 && random.nextInt(3) == 0) {
                        bytes[random.nextInt(Math.min(bytes.length, random.nextBoolean() ? 48 : 4000))] =
                                (byte) random.nextInt();
                    }
                    return ByteString.copyFrom(bytes);
                }));
        for (int i = 0; i < 20; i++) {
            assertThat(largeOrg.order(BYTES, PERIOD).spread()).isLessThan(ofSeconds(10));
        }
    }
}
