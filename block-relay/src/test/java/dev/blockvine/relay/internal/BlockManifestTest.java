package dev.blockvine.relay.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.Manifest;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class BlockManifestTest {
    private final SimNet net = new SimNet(1);
    private final SimOrg org = net.addOrg("org1", 2);
    private final SigningIdentity leader = org.member(0).signer();
    private final SimChannel channel;

    BlockManifestTest() {
        net.addOrderers(1);
        channel = net.addChannel("main", org);
    }

    private BlockManifest cut(LedgerBlock block, int nodes) throws InvalidDataException {
        return BlockManifest.sign(block, BlockManifest.dataOf(block.bytes()), nodes, leader);
    }

    private static Peer peerOf(SigningIdentity signer) {
        return new Peer(PkiId.of(signer.identity()), signer.validatedIdentity());
    }

    @Seeded
    void chunksThatArriveInAnyOrderMakeUpTheBlock(long seed) throws InvalidDataException {
        Random random = new Random(seed);
        LedgerBlock block = channel.chain().add(random.nextInt(600_000, 1_500_000));
        ByteString data = BlockManifest.dataOf(block.bytes());
        BlockManifest manifest = BlockManifest.parse(cut(block, 10).signed());
        List<Integer> missing =
                new ArrayList<>(IntStream.range(0, manifest.chunks()).boxed().toList());
        Collections.shuffle(missing, random);

        BlockChunks chunks = new BlockChunks(manifest);
        while (!missing.isEmpty()) {
            assertThat(chunks.isComplete()).isFalse();
            int index = missing.remove(0);
            assertThat(manifest.matches(index, manifest.chunk(data, index))).isTrue();
            chunks.add(index, manifest.chunk(data, index));

            int stripe = index % BlockManifest.STRIPES;
            int firstGap = missing.stream()
                    .filter(other -> other % BlockManifest.STRIPES == stripe)
                    .mapToInt(other -> other / BlockManifest.STRIPES)
                    .min()
                    .orElse(chunks.perStripe());
            assertThat(chunks.have(stripe)).isEqualTo(firstGap);
        }

        assertThat(chunks.isComplete()).isTrue();
        assertThat(chunks.holding().getWhole()).isEqualTo(BlockManifest.ALL_STRIPES);
        assertThat(manifest.assemble(chunks.all())).isEqualTo(block.bytes());
    }

    @Test
    void aChangedOrShortenedChunkDoesNotMatch() throws InvalidDataException {
        LedgerBlock block = channel.chain().add(600_000);
        BlockManifest manifest = cut(block, 10);
        ByteString chunk = manifest.chunk(BlockManifest.dataOf(block.bytes()), 3);
        byte[] changed = chunk.toByteArray();
        changed[100] ^= 1;

        assertThat(manifest.matches(3, ByteString.copyFrom(changed))).isFalse();
        assertThat(manifest.matches(3, chunk.substring(1))).isFalse();
    }

    @Test
    void aLargeNetworkGetsSmallerChunks() throws InvalidDataException {
        LedgerBlock block = channel.chain().add(1_000_000);

        assertThat(cut(block, 99).chunks()).isEqualTo(16);
        assertThat(cut(block, 100).chunks()).isEqualTo(32);
    }

    @Test
    void aManifestNeedsTheSignaturesOfItsSignerAndOfTheOrderers() throws InvalidDataException {
        BlockManifest genuine = cut(channel.chain().add(1000), 10);
        channel.chain().setOrderer(org.user());
        BlockManifest unordered = cut(channel.chain().add(1000), 10);

        assertThat(genuine.checkSignatures(peerOf(leader), channel.config())).isTrue();
        assertThatThrownBy(() -> genuine.checkSignatures(peerOf(org.member(1).signer()), channel.config()))
                .isInstanceOf(InvalidDataException.class);
        assertThatThrownBy(() -> unordered.checkSignatures(peerOf(leader), channel.config()))
                .isInstanceOf(InvalidDataException.class);
    }

    @Test
    void aManifestFromBeyondAConfigBlockHasToWaitForThatBlock() throws InvalidDataException {
        channel.reconfigure(plan -> org.revoke(org.member(1).signer(), plan));
        BlockManifest manifest = cut(channel.chain().add(1000), 10);

        assertThat(manifest.isGovernedBy(channel.tipAt(1))).isFalse();
        assertThat(manifest.isGovernedBy(channel.tipAt(2))).isTrue();
    }

    @Test
    void aManifestWithImpossibleSizesIsRefused() throws InvalidDataException {
        BlockManifest good = cut(channel.chain().add(1000), 10);
        List<Manifest.Builder> malformed = List.of(
                good.fields().toBuilder().clearChunkHashes(),
                good.fields().toBuilder().setChunkHashes(ByteString.copyFrom(new byte[7 * 32])),
                good.fields().toBuilder().setChunkHashes(ByteString.copyFrom(new byte[264 * 32])),
                good.fields().toBuilder().setDataBytes(0),
                good.fields().toBuilder().setDataBytes(LedgerBlock.MAX_BYTES + 1));

        for (Manifest.Builder fields : malformed) {
            assertThatThrownBy(() -> BlockManifest.parse(good.signed().toBuilder()
                            .setManifest(fields.build().toByteString())
                            .build()))
                    .isInstanceOf(InvalidDataException.class);
        }
    }
}
