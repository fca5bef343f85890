package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Der;
import dev.blockvine.proto.internal.InvalidDataException;
import java.math.BigInteger;

/** The two numbers of an ECDSA signature. */
public record EcdsaSignature(BigInteger r, BigInteger s) {
    /** Reads a signature as Fabric does, ignoring any bytes after the two numbers. */
    public static EcdsaSignature parse(ByteString der) throws InvalidDataException {
        DerReader parts = new DerReader(der).sequence();
        EcdsaSignature signature =
                new EcdsaSignature(parts.integer(DerReader.INTEGER), parts.integer(DerReader.INTEGER));
        if (signature.r.signum() <= 0 || signature.s.signum() <= 0) {
            throw DerReader.malformed("ECDSA signature");
        }
        return signature;
    }

    /** Returns the signature in canonical DER. */
    public ByteString encode() {
        return Der.sequence(Der.integer(r), Der.integer(s));
    }
}
