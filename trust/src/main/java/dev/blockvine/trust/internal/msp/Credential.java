package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.crypto.LowS;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.MSPRole;

/**
 * An identity that its MSP has found valid, with what policies need to know of it. Expiry is not part of this:
 * blocks signed under a certificate stay valid after it ends.
 *
 * @param chain the certificate's issuer first, the root last
 */
public record Credential(
        Identity identity,
        List<X509Certificate> chain,
        Set<MSPRole.MSPRoleType> roles,
        SignatureScheme.HashFamily hashFamily) {

    public String mspId() {
        return identity.mspId();
    }

    public boolean signed(ByteString message, ByteString signature) {
        return identity.verifier().verify(hashFamily, message, signature);
    }

    public void checkSigned(ByteString message, ByteString signature) throws InvalidDataException {
        if (!signed(message, signature)) {
            throw new InvalidDataException("it is not signed by " + identity);
        }
    }

    /** True if the certificate has this organisational unit and was issued through the chain with this hash. */
    public boolean isInUnit(String unit, ByteString chainHash) {
        return Names.units(identity.certificate()).contains(unit) && chainHash().equals(chainHash);
    }

    private ByteString chainHash() {
        return Hashes.sha256(IntStream.range(0, chain.size())
                .mapToObj(i -> LowS.normalise(chain.get(i), chain.get(Math.min(i + 1, chain.size() - 1))))
                .toList());
    }
}
