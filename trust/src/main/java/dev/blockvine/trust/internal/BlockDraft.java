package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.List;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.BlockData;
import org.hyperledger.fabric.protos.common.BlockHeader;
import org.hyperledger.fabric.protos.common.BlockMetadata;
import org.hyperledger.fabric.protos.common.IdentifierHeader;
import org.hyperledger.fabric.protos.common.Metadata;
import org.hyperledger.fabric.protos.common.MetadataSignature;

/**
 * A block that lacks only its signatures.
 * @param items the block's transactions, as encoded envelopes
 * @param lastConfig the number of the latest config block, which may be this block
 * @param consenterMetadata the ordering engine's own data, which is signed together with the header
 * @param form whether the block is hashed and signed in Fabric's way or in Fabric-X's
 */
public record BlockDraft(
        BlockHeader header, List<ByteString> items, long lastConfig, ByteString consenterMetadata, BlockForm form) {

    /**
     * Creates a draft that is hashed and signed in Fabric's way ({@link BlockForm#FABRIC}).
     */
    public BlockDraft(BlockHeader header, List<ByteString> items, long lastConfig, ByteString consenterMetadata) {
        this(header, items, lastConfig, consenterMetadata, BlockForm.FABRIC);
    }

    /**
     * Returns a draft of an existing block, so that the block can be signed again. The draft is
     * always in {@link BlockForm#FABRIC}, even if the block comes from a Fabric-X channel.
     */
    public static BlockDraft of(LedgerBlock block, ByteString consenterMetadata) {
        return new BlockDraft(block.header(), block.items(), block.lastConfig(), consenterMetadata);
    }

    /**
     * Drafts the block that follows {@code tip}, in the {@link BlockForm} of the tip's channel.
     */
    public static BlockDraft after(ChainTip tip, List<ByteString> items, boolean isConfig) {
        return of(
                tip.height(),
                tip.hash(),
                items,
                isConfig ? tip.height() : tip.lastConfig(),
                tip.config().form());
    }

    public static BlockDraft of(long number, ByteString previousHash, List<ByteString> items, long lastConfig) {
        return of(number, previousHash, items, lastConfig, BlockForm.FABRIC);
    }

    public static BlockDraft of(
            long number, ByteString previousHash, List<ByteString> items, long lastConfig, BlockForm form) {
        BlockHeader header = BlockHeader.newBuilder()
                .setNumber(number)
                .setPreviousHash(previousHash)
                .setDataHash(form.dataHash(items))
                .build();
        return new BlockDraft(header, items, lastConfig, ByteString.EMPTY, form);
    }

    /**
     * Signs the block as solo, Raft and Kafka orderers do, with a signature header that holds the
     * signer's whole identity.
     */
    public MetadataSignature sign(SigningIdentity orderer, ByteString nonce) {
        ByteString signerHeader = orderer.header(nonce).toByteString();
        return MetadataSignature.newBuilder()
                .setSignatureHeader(signerHeader)
                .setSignature(signature(orderer, signerHeader))
                .build();
    }

    /**
     * Signs the block as BFT orderers do, with a header that names the signer only by its ID in the
     * channel's list of consenters.
     */
    public MetadataSignature signAsConsenter(int id, SigningIdentity orderer, ByteString nonce) {
        ByteString signerHeader = IdentifierHeader.newBuilder()
                .setIdentifier(id)
                .setNonce(nonce)
                .build()
                .toByteString();
        return MetadataSignature.newBuilder()
                .setIdentifierHeader(signerHeader)
                .setSignature(signature(orderer, signerHeader))
                .build();
    }

    /** Returns the encoded block with the given signatures. */
    public ByteString seal(List<MetadataSignature> signatures) {
        return Block.newBuilder()
                .setHeader(header)
                .setData(BlockData.newBuilder().addAllData(items))
                .setMetadata(metadata(signatures))
                .build()
                .toByteString();
    }

    /** Returns the metadata that the block has with the given signatures. */
    public BlockMetadata metadata(List<MetadataSignature> signatures) {
        return MetadataSlots.of(
                Metadata.newBuilder()
                        .setValue(value())
                        .addAllSignatures(signatures)
                        .build(),
                lastConfig);
    }

    private ByteString signature(SigningIdentity orderer, ByteString signerHeader) {
        return orderer.sign(signedBytes(signerHeader));
    }

    /** Returns the bytes that an orderer signs, given its signature header or identifier header. */
    public ByteString signedBytes(ByteString signerHeader) {
        return form.signedBytes(value(), signerHeader, header);
    }

    private ByteString value() {
        return MetadataSlots.signedValue(lastConfig, consenterMetadata);
    }
}
