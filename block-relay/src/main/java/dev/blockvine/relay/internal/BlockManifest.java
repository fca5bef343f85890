package dev.blockvine.relay.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.UnknownFieldSet;
import com.google.protobuf.WireFormat;
import dev.blockvine.gossip.internal.Authenticator;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.BlockRef;
import dev.blockvine.proto.internal.wire.Manifest;
import dev.blockvine.proto.internal.wire.SignedManifest;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.io.IOException;
import java.util.List;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.BlockMetadata;
import org.hyperledger.fabric.protos.common.Metadata;

/**
 * A leader's signed description of how a large block is cut into chunks, with the hash of each chunk. Fabric's data
 * hash covers all of the data at once, so only a manifest lets a node check a single chunk. Only the block's data is
 * cut, because the data is the same from every orderer, while the signatures in the metadata may differ.
 *
 * @param lastConfig the number of the last config block, according to the block's metadata
 * @param ref the identifier of the block in relay messages. Two manifests with the same header, data size and chunk
 *     hashes have the same identifier.
 */
public record BlockManifest(SignedManifest signed, Manifest fields, BlockHeader header, long lastConfig, BlockRef ref) {
    static final int STRIPES = 8;
    static final int ALL_STRIPES = (1 << STRIPES) - 1;

    /**
     * The usual upper size of a chunk. Each level of a tree delays a block by the time to send one chunk, which favours
     * small chunks, but each chunk costs a message. Small chunks pay off only in deep trees, so the size is halved on
     * channels of at least {@link #HALF_CHUNKS_FROM_NODES} nodes.
     */
    private static final int CHUNK_BYTES = 64 << 10;

    private static final int HALF_CHUNKS_FROM_NODES = 100;
    private static final int MAX_CHUNKS = 256;
    private static final int HASH_BYTES = 32;
    private static final ByteString PURPOSE = ByteString.copyFromUtf8("blockvine.v1.Manifest");

    /**
     * Cuts a block's data into chunks, and signs their manifest.
     *
     * @param data the data to cut, which an honest leader takes from the block with {@link #dataOf}
     * @param nodes how many nodes the channel has, which decides the size of the chunks
     */
    public static BlockManifest sign(LedgerBlock block, ByteString data, int nodes, SigningIdentity signer)
            throws InvalidDataException {
        int round = STRIPES * (nodes < HALF_CHUNKS_FROM_NODES ? CHUNK_BYTES : CHUNK_BYTES / 2);
        int count = Math.min(MAX_CHUNKS, (data.size() + round - 1) / round * STRIPES);
        ByteString manifest = Manifest.newBuilder()
                .setChannel(block.channel())
                .setSigner(PkiId.of(signer.identity()).bytes())
                .setHeader(block.header().toByteString())
                .setMetadata(block.metadata().toByteString())
                .setDataBytes(data.size())
                .setChunkHashes(ByteString.copyFrom(IntStream.range(0, count)
                        .mapToObj(i -> Hashes.sha256(chunk(data, i, count)))
                        .toList()))
                .build()
                .toByteString();
        return parse(SignedManifest.newBuilder()
                .setManifest(manifest)
                .setSignature(signer.sign(PURPOSE.concat(manifest)))
                .build());
    }

    /**
     * Parses a manifest and drops whatever is not signed. It checks that the manifest is well formed, but no signature.
     */
    static BlockManifest parse(SignedManifest received) throws InvalidDataException {
        if (received.getSerializedSize() > Authenticator.MAX_SIGNED_BYTES) {
            throw new InvalidDataException("it has more than " + Authenticator.MAX_SIGNED_BYTES + " bytes");
        }
        SignedManifest signed = SignedManifest.newBuilder()
                .setManifest(Wire.detach(received.getManifest()))
                .setSignature(Wire.detach(received.getSignature()))
                .build();
        Manifest fields = Wire.parse(Manifest.parser(), signed.getManifest(), "the manifest");
        BlockHeader header = Wire.parse(BlockHeader.parser(), fields.getHeader(), "its header");
        int hashes = fields.getChunkHashes().size();
        if (hashes == 0
                || hashes % (HASH_BYTES * STRIPES) != 0
                || hashes > MAX_CHUNKS * HASH_BYTES
                || fields.getHeader().size() > MAX_CHUNKS
                || fields.getDataBytes() <= 0
                || fields.getDataBytes() > LedgerBlock.MAX_BYTES) {
            throw new InvalidDataException("it does not cut a block into " + STRIPES + " to " + MAX_CHUNKS
                    + " chunks, as many for each stripe");
        }
        long id = Hashes.sha256(fields.getHeader(), fields.getChunkHashes())
                        .asReadOnlyByteBuffer()
                        .getLong()
                + fields.getDataBytes();
        return new BlockManifest(
                signed,
                fields,
                header,
                LedgerBlock.lastConfigOf(metadataOf(fields)),
                BlockRef.newBuilder().setNumber(header.getNumber()).setId(id).build());
    }

    /** Returns the encoded data of an encoded block, without copying it. */
    public static ByteString dataOf(ByteString block) throws InvalidDataException {
        CodedInputStream input = block.newCodedInput();
        input.enableAliasing(true);
        try {
            for (int tag = input.readTag(); tag != 0; tag = input.readTag()) {
                ByteString value = input.readBytes();
                if (WireFormat.getTagFieldNumber(tag) == Block.DATA_FIELD_NUMBER) {
                    return value;
                }
            }
        } catch (IOException e) {
            throw new InvalidDataException("the block does not parse");
        }
        throw new InvalidDataException("the block has no data");
    }

    /** Returns true if the bit mask {@code stripes}, which has one bit for each stripe, includes {@code stripe}. */
    static boolean includes(int stripes, int stripe) {
        return (stripes >>> stripe & 1) != 0;
    }

    long number() {
        return header.getNumber();
    }

    int size() {
        return fields.getDataBytes();
    }

    public int chunks() {
        return fields.getChunkHashes().size() / HASH_BYTES;
    }

    PkiId signer() {
        return new PkiId(fields.getSigner());
    }

    public ByteString chunk(ByteString data, int index) {
        return chunk(data, index, chunks());
    }

    /**
     * Returns true if no config block lies between the chain's tip and this block. Chunks are forwarded before the
     * earlier blocks have arrived. A config block among those earlier blocks might remove a peer from the channel, and
     * that peer must not be sent the chunks.
     */
    boolean isGovernedBy(ChainTip tip) {
        return lastConfig == tip.lastConfig();
    }

    /**
     * Checks the signatures of the manifest's signer and of the orderers, and throws if they are invalid.
     *
     * @return true if the header and metadata hold only what the orderers signed, in which case {@link #lastConfig} can
     *     be trusted. Returns false if the manifest's signer has added anything.
     */
    boolean checkSignatures(Peer signer, ChannelConfig config) throws InvalidDataException {
        signer.validatedIdentity().checkSigned(PURPOSE.concat(signed.getManifest()), signed.getSignature());
        if (!fields.getChannel().equals(config.channel())) {
            throw new InvalidDataException("it is of another channel");
        }
        Metadata received = LedgerBlock.signaturesOf(metadataOf(fields));
        Metadata verified = BlockSignatures.check(header, received, config);
        Manifest plain = fields.toBuilder()
                .setHeader(header.toBuilder()
                        .setUnknownFields(UnknownFieldSet.getDefaultInstance())
                        .build()
                        .toByteString())
                .setMetadata(MetadataSlots.of(verified, lastConfig).toByteString())
                .setUnknownFields(UnknownFieldSet.getDefaultInstance())
                .build();
        return verified.equals(received)
                && !verified.getValue().isEmpty()
                && signed.getManifest().size() <= plain.getSerializedSize();
    }

    boolean matches(int index, ByteString chunk) {
        return chunk.size() == start(index + 1, size(), chunks()) - start(index, size(), chunks())
                && Hashes.sha256(chunk)
                        .equals(fields.getChunkHashes().substring(index * HASH_BYTES, (index + 1) * HASH_BYTES));
    }

    /** Joins the header, the chunks and the metadata into the encoded block, in one contiguous piece of memory. */
    ByteString assemble(List<ByteString> chunks) {
        return Wire.detach(Wire.field(Block.HEADER_FIELD_NUMBER, fields.getHeader())
                .concat(Wire.field(Block.DATA_FIELD_NUMBER, ByteString.copyFrom(chunks)))
                .concat(Wire.field(Block.METADATA_FIELD_NUMBER, fields.getMetadata())));
    }

    private static BlockMetadata metadataOf(Manifest fields) throws InvalidDataException {
        return Wire.parse(BlockMetadata.parser(), fields.getMetadata(), "its metadata");
    }

    private static ByteString chunk(ByteString data, int index, int count) {
        return data.substring(start(index, data.size(), count), start(index + 1, data.size(), count));
    }

    private static int start(int index, int size, int count) {
        return (int) ((long) size * index / count);
    }
}
