package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;

/**
 * Names the algorithm of a key or a signature.
 *
 * @param parameters the algorithm's parameters as one whole DER element, or no bytes if there are none
 */
record AlgorithmId(String oid, ByteString parameters) {
    static final ByteString NULL = ByteString.fromHex("0500");

    static AlgorithmId read(DerReader input) throws InvalidDataException {
        DerReader parts = input.sequence();
        return new AlgorithmId(parts.oid(), parts.hasMore() ? parts.any().encoded() : ByteString.EMPTY);
    }

    boolean hasNoParameters() {
        return parameters.isEmpty() || parameters.equals(NULL);
    }
}
