package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SignedManifest;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.testkit.internal.CarriedBlocks;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.ChainTip;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.common.Block;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Tests that a peer trusts only signed bytes even when it skips part of the chain, or takes a block in some other way
 * than as the next block of its ledger.
 */
class SignedFactsTest extends GossipScenario {
    private static final Path FOLDER = Path.of("/data/channels/main");

    /**
     * The first release would join from a re-cut block, in which signed bytes have been moved so that the number of the
     * last config block can be forged. A ledger that begins with such a block may open only if that number is still
     * true.
     */
    @ParameterizedTest(name = "hidden {0}")
    @ValueSource(booleans = {true, false})
    void aLedgerThatBeginsWithARecutBlockOpensOnlyIfNoConfigWasHidden(boolean hidden) throws Exception {
        declare(1, 1);
        TestPeer peer = org.peer(0);
        orderAroundAConfig();
        try (LedgerStore store =
                WindowedStore.open(peer.host().disk(), FOLDER, 256 << 10, WindowedStore.UNBOUNDED, 6)) {
            store.keepConfig(channel.chain().block(0).bytes());
            if (!hidden) {
                store.keepConfig(channel.chain().block(4).bytes());
            }
            store.append(List.of(recut(6, hidden ? 0 : 4).bytes()));
        }
        if (hidden) {
            assertThatThrownBy(net::start)
                    .isInstanceOf(SetupException.class)
                    .hasMessageContainingAll("hid config block 4", FOLDER + " away, and join");
        } else {
            net.start();
            channel.order(1, 100);
            channel.awaitTip(ofSeconds(20));
        }
    }

    @Test
    void aLeapOverAConfigBlockFailsHoweverTheBlockIsCut() throws Exception {
        declare(1, 1);
        orderAroundAConfig();
        ChainTip genesis = ChainTip.ofGenesis(channel.chain().block(0), net.trust());
        assertThatThrownBy(() -> genesis.leapTo(recut(6, 0))).hasMessageContaining("names block 4 as the last config");
        assertThatThrownBy(() -> genesis.skipTo(recut(6, 0)).verify(recut(6, 0)))
                .hasMessageContaining("names block 4");
        assertThat(genesis.leapTo(recut(3, 2)).block().bytes())
                .isEqualTo(channel.chain().block(3).bytes());
    }

    @Test
    void oldAndRepairedBlocksAreRebuilt() {
        declare(1, 2);
        TestPeer peer = org.peer(1);
        peer.setWindowBytes(1 << 20);
        net.start();
        channel.order(3, 100);
        channel.order(30, 100_000);
        channel.awaitTip(ofMinutes(1));
        peer.crash();
        peer.start();
        sim.run(ofSeconds(10));
        org.peer(0).host().meddle(HostileWire.blocks(block -> {
            Block.Builder padded = withValueHidden(block, 1).toBuilder();
            padded.getMetadataBuilder()
                    .setMetadata(
                            MetadataSlots.SIGNATURES,
                            padded.getMetadata()
                                    .getMetadata(MetadataSlots.SIGNATURES)
                                    .concat(HostilePeer.padding(50_000).toByteString()));
            return padded.build();
        }));
        assertThat(read(peer, 2)).containsExactly(channel.chain().block(2).bytes());

        long first = peer.on(channel).ledger().first();
        peer.host().disk().flipBit(FOLDER.resolve(FileFormats.numbered(first, "blocks")), 5000);
        assertThat(read(peer, first)).singleElement().isInstanceOf(IOException.class);
        assertThat(read(peer, first))
                .containsExactly(channel.chain().block(first).bytes());
        assertThat(peer.refused(Refusal.BAD_BLOCK)).isZero();
    }

    /**
     * A manifest is the leader's signed description of a large block's chunks. Unsigned padding is removed before a
     * manifest is forwarded. If the leader has signed the padding, the manifest is not forwarded at all, and the block
     * arrives in one piece instead.
     */
    @ParameterizedTest(name = "signed {0}")
    @ValueSource(booleans = {true, false})
    void aPaddedManifestIsNotPassedOn(boolean signed) {
        declare(1, 6);
        TestPeer leader = settle();
        UnaryOperator<SignedManifest> pad = manifest -> {
            ByteString padded =
                    manifest.getManifest().concat(HostilePeer.padding(200_000).toByteString());
            return signed
                    ? SignedManifest.newBuilder()
                            .setManifest(padded)
                            .setSignature(leader.signer()
                                    .sign(ByteString.copyFromUtf8("blockvine.v1.Manifest")
                                            .concat(padded)))
                            .build()
                    : manifest.toBuilder()
                            .setUnknownFields(HostilePeer.padding(200_000))
                            .build();
        };
        leader.host()
                .meddle(sent -> List.of(CarriedBlocks.parse(RelayMessage.parser(), sent)
                        .filter(message ->
                                message.hasManifest() || message.getPushed().hasManifest())
                        .map(message -> message.hasManifest()
                                ? message.toBuilder().setManifest(pad.apply(message.getManifest()))
                                : message.toBuilder()
                                        .setPushed(message.getPushed().toBuilder()
                                                .setManifest(pad.apply(
                                                        message.getPushed().getManifest()))))
                        .map(message -> message.build().toByteString())
                        .orElse(sent.message())));
        sim.links().observe(sent -> {
            if (!sent.from().equals(leader.host()) && !CarriedBlocks.areIn(sent)) {
                assertThat(sent.message().size()).isLessThan(100_000);
            }
        });
        channel.orderEvery(ofSeconds(1), 5, 600_000);
        channel.awaitTip(ofSeconds(10));
    }

    private void orderAroundAConfig() {
        channel.order(3, 100);
        channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
        channel.order(2, 100);
    }

    private LedgerBlock recut(long number, long lastConfig) throws InvalidDataException {
        return LedgerBlock.parse(withValueHidden(
                        CarriedBlocks.parse(
                                        Block.parser(),
                                        channel.chain().block(number).bytes())
                                .orElseThrow(),
                        lastConfig)
                .toByteString());
    }

    /** Reads a block from the peer. Returns a list that holds either the block or the reason why it cannot be read. */
    private List<Object> read(TestPeer peer, long number) {
        List<Object> read = new ArrayList<>();
        peer.on(channel).cursor(number).read(number, 1, 0, read::addAll, read::add);
        sim.run(ofSeconds(5));
        return read;
    }
}
