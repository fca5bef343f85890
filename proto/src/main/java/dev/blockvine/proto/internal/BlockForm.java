package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.BlockHeader;

/**
 * The way in which a channel's orderers hash and sign its blocks: Fabric's way or Fabric-X's. The
 * operator chooses this block form for each channel. It is never inferred from a block, since the
 * bytes that one form hashes can be passed off as different transactions in the other form.
 */
public enum BlockForm {
    FABRIC,
    FABRIC_X;

    /**
     * The name of the peer's setting that lists the channels whose blocks have Fabric-X's form.
     */
    public static final String SETTING = "blockvine.ledger.fabricXChannels";

    /**
     * The command-line option that lists the channels whose blocks have Fabric-X's form, for
     * commands that read files.
     */
    public static final String OPTION = "--fabric-x";

    /**
     * Returns the hash of a block's transactions. Fabric hashes them concatenated, so its hash does
     * not show where one ends and the next begins. {@link LedgerBlock#checkData} checks those
     * boundaries separately.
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
     * Explains why the transactions in {@code items} do not hash to {@code dataHash}. It also
     * hashes them in the other block form, but only to tell the operator if the wrong form is set.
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
