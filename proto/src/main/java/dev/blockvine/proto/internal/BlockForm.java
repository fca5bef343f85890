package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.BlockHeader;

/**
 * How a channel's orderers hash and sign its blocks. The operator chooses it. It is never taken from a block, since the
 * bytes that one form hashes can be passed off as other transactions in the other.
 */
public enum BlockForm {
    FABRIC,
    FABRIC_X;

    /** The key that lists a peer's channels in Fabric-X's form. */
    public static final String SETTING = "blockvine.ledger.fabricXChannels";

    /** The same list, for a command that reads files. */
    public static final String OPTION = "--fabric-x";

    /** Fabric's does not fix the boundaries between items; {@link LedgerBlock#checkData} does. */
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

    /** What an orderer signs; {@code signerHeader} is its signature header or, as a BFT consenter, its identifier header. */
    public ByteString signedBytes(ByteString value, ByteString signerHeader, BlockHeader header) {
        ByteString encoded = BlockHeaders.encode(header);
        return this == FABRIC
                ? value.concat(signerHeader).concat(encoded)
                : Der.sequence(Der.octets(signerHeader), Der.octets(encoded), Der.octets(value));
    }

    /** Says why this form does not give {@code dataHash}. The other form is tried only to word the refusal. */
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
