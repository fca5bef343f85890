package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import org.hyperledger.fabric.protos.common.BlockHeader;

/** The hash that chains blocks. */
public final class BlockHeaders {
    private BlockHeaders() {}

    /** The form that is hashed and signed: DER {@code SEQUENCE {number, previous hash, data hash}}. */
    static ByteString encode(BlockHeader header) {
        return Der.sequence(
                Der.unsigned(header.getNumber()),
                Der.octets(header.getPreviousHash()),
                Der.octets(header.getDataHash()));
    }

    public static ByteString hash(BlockHeader header) {
        return Hashes.sha256(encode(header));
    }
}
