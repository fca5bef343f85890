package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.security.GeneralSecurityException;
import java.security.PublicKey;
import java.security.Signature;
import org.bouncycastle.math.ec.rfc8032.Ed25519;

/**
 * Checks Ed25519 signatures with the same result as Go, in which Fabric is written. Bouncy Castle
 * multiplies both sides of the verification equation by the curve's cofactor and Go does not, so a
 * signer could craft a signature that only one of them accepts.
 *
 * <p>The two agree if the public key and the signature's point lie in the subgroup of prime order,
 * as they do for every honest signer. Bouncy Castle checks such signatures. All others go to the
 * JDK, which is slow but agrees with Go.
 */
final class Ed25519Verifier implements SignatureScheme.Verifier {
    private final PublicKey key;
    private final SignatureScheme.Verifier cofactored;
    private final boolean isKeyInSubgroup;

    Ed25519Verifier(PublicKey key) throws IOException {
        this.key = key;
        this.cofactored = PortableKeys.ed25519Verifier(key);
        byte[] encoded = key.getEncoded();
        this.isKeyInSubgroup = Ed25519.validatePublicKeyFull(encoded, encoded.length - Ed25519.PUBLIC_KEY_SIZE);
    }

    SignatureScheme.Verifier cofactored() {
        return cofactored;
    }

    @Override
    public boolean verify(SignatureScheme.HashFamily hash, ByteString message, ByteString signature) {
        if (signature.size() != Ed25519.SIGNATURE_SIZE) {
            return false;
        }
        byte[] bytes = signature.toByteArray();
        if (isKeyInSubgroup && Ed25519.validatePublicKeyFull(bytes, 0)) {
            return cofactored.verify(hash, message, signature);
        }
        try {
            Signature check = Signature.getInstance("Ed25519");
            check.initVerify(key);
            check.update(message.toByteArray());
            return check.verify(bytes);
        } catch (GeneralSecurityException malformed) {
            return false;
        }
    }
}
