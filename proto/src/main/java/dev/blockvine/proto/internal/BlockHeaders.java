package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import java.util.List;
import org.hyperledger.fabric.protos.common.BlockHeader;

/** The two hashes that chain blocks. */
public final class BlockHeaders {
    private BlockHeaders() {}

    /** The form that is hashed and signed: DER {@code SEQUENCE {number, previous hash, data hash}}. */
    public static ByteString encode(BlockHeader header) {
        return Der.sequence(
                Der.unsigned(header.getNumber()),
                Der.octets(header.getPreviousHash()),
                Der.octets(header.getDataHash()));
    }

    public static ByteString hash(BlockHeader header) {
        return Hashes.sha256(encode(header));
    }

    /** In Fabric's form, which does not fix the boundaries between items; {@link LedgerBlock#checkData} does. */
    public static ByteString dataHash(List<ByteString> items) {
        return Hashes.sha256(items);
    }
}
