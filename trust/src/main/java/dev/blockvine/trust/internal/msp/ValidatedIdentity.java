package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import java.security.cert.X509Certificate;
import java.util.List;
import java.util.Set;
import org.hyperledger.fabric.protos.common.MSPRole;

/**
 * An identity that its MSP has found valid, with the facts about it that policies need. Validation
 * ignores expiry, because blocks that were signed under a certificate stay valid after it expires.
 * @param certificateHash the certificate's hash. It stays the same if someone turns the issuer's
 * ECDSA signature into its other valid form (see {@code LowS})
 * @param chain the authorities, from the certificate's issuer to the root
 * @param chainHash the hash of {@code chain}. A policy that requires an organisational unit names
 * the unit's issuers by this hash
 */
public record ValidatedIdentity(
        Identity identity,
        ByteString certificateHash,
        List<X509Certificate> chain,
        ByteString chainHash,
        List<String> units,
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

    /** Returns true if policies count the two identities as one signer. */
    public boolean isSameAs(ValidatedIdentity other) {
        return certificateHash.equals(other.certificateHash) && mspId().equals(other.mspId());
    }

    /**
     * Returns true if the certificate has this organisational unit and was issued through the chain
     * of authorities whose hash is {@code issuers}.
     */
    public boolean isInUnit(String unit, ByteString issuers) {
        return units.contains(unit) && chainHash.equals(issuers);
    }
}
