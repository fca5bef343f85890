package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.Provider;
import java.security.PublicKey;
import java.security.Signature;
import java.util.function.BiPredicate;
import java.util.function.UnaryOperator;

/** Signs and verifies digests with ECDSA, using the native provider. */
final class NativeEcdsa {

    private static final String ALGORITHM = "NONEwithECDSA";

    private NativeEcdsa() {}

    static BiPredicate<ByteString, ByteString> verifier(Provider provider, PublicKey key)
            throws GeneralSecurityException {
        PublicKey prepared = (PublicKey) KeyFactory.getInstance("EC", provider).translateKey(key);
        return (digest, signature) -> {
            try {
                // Each check needs a new Signature, as the provider's objects destroy their previous key when given
                // another.
                Signature check = Signature.getInstance(ALGORITHM, provider);
                check.initVerify(prepared);
                check.update(digest.toByteArray());
                return check.verify(signature.toByteArray());
            } catch (GeneralSecurityException malformed) {
                return false;
            }
        };
    }

    static UnaryOperator<ByteString> signer(Provider provider, PrivateKey key) throws GeneralSecurityException {
        PrivateKey prepared =
                (PrivateKey) KeyFactory.getInstance("EC", provider).translateKey(key);
        return digest -> {
            try {
                Signature signing = Signature.getInstance(ALGORITHM, provider);
                signing.initSign(prepared);
                signing.update(digest.toByteArray());
                return ByteString.copyFrom(signing.sign());
            } catch (GeneralSecurityException e) {
                throw new IllegalStateException("A key that was accepted cannot sign", e);
            }
        };
    }
}
