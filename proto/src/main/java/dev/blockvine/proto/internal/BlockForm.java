package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.BlockHeader;

/**
 * The way in which a channel's orderers hash and sign its blocks. The operator chooses the form. It is never inferred
 * from a block, since the bytes that one form hashes can be passed off as different transactions in the other form.
 */
public enum BlockForm {
    FABRIC,
    FABRIC_X;

    /** The setting that lists those of a peer's channels that use Fabric-X's form. */
    public static final String SETTING = "blockvine.ledger.fabricXChannels";

    /** The option that gives the same list to a command that reads files. */
    public static final String OPTION = "--fabric-x";

    /**
     * Returns the hash of a block's transactions. Fabric's form does not cover the boundaries between them, so {@link
     * LedgerBlock#checkData} checks those separately.
     */
    public ByteString dataHash(List<ByteString> items) {
        if (this == FABRIC) {
            return Hashes.sha256(items);
        }
        List<ByteString> parts = new ArrayList<>(2 * items.size());
        for (ByteString item : items) {
            parts.add(ByteString.copyFrom(
                    ByteBuffer.allocate(Integer.BYTES).putInt(item.size()).flip()));
            parts.add(item);
        }
        return Hashes.sha256(parts);
    }

    /**
     * Returns the bytes that an orderer signs for a block.
     *
     * @param signerHeader the orderer's signature header or, for a BFT consenter, its identifier header
     */
    public ByteString signedBytes(ByteString value, ByteString signerHeader, BlockHeader header) {
        ByteString encoded = BlockHeaders.encode(header);
        return this == FABRIC
                ? value.concat(signerHeader).concat(encoded)
                : Der.sequence(Der.octets(signerHeader), Der.octets(encoded), Der.octets(value));
    }

    /**
     * Explains why the items do not hash to {@code dataHash}. The other form is tried only to give a better message.
     */
    String explainMismatch(List<ByteString> items, ByteString dataHash) {
        if (!(this == FABRIC ? FABRIC_X : FABRIC).dataHash(items).equals(dataHash)) {
            return "its transactions do not match the data hash in its header";
        }
        String list = "a peer's " + SETTING + " or a command's " + OPTION;
        return this == FABRIC
                ? "it has Fabric-X's block form, which is taken only on channels listed in " + list
                : "it has Fabric's block form, which is not taken on channels listed in " + list;
    }
}
