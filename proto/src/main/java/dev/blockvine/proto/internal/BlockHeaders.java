package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import org.hyperledger.fabric.protos.common.BlockHeader;

/** Encodes and hashes block headers. A header's hash is what chains the next block to it. */
public final class BlockHeaders {
    private BlockHeaders() {}

    /** Returns the encoding that is hashed and signed: the DER {@code SEQUENCE {number, previous hash, data hash}}. */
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
