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
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** ECDSA over a digest in Amazon Corretto Crypto Provider, which is used without being installed in the JVM. */
final class NativeEcdsa {
    private static final Logger log = LoggerFactory.getLogger(NativeEcdsa.class);
    private static final String ALGORITHM = "NONEwithECDSA";

    private NativeEcdsa() {}

    /** Null where the library is not on the class path or does not load. */
    static @Nullable Provider provider() {
        try {
            Provider provider =
                    (Provider) Class.forName("com.amazon.corretto.crypto.provider.AmazonCorrettoCryptoProvider")
                            .getField("INSTANCE")
                            .get(null);
            Signature.getInstance(ALGORITHM, provider);
            return provider;
        } catch (ReflectiveOperationException | GeneralSecurityException | LinkageError e) {
            log.debug("Signatures use Bouncy Castle, as the native provider does not load: {}", e.toString());
            return null;
        }
    }

    static BiPredicate<ByteString, ByteString> verifier(Provider provider, PublicKey key)
            throws GeneralSecurityException {
        PublicKey prepared = (PublicKey) KeyFactory.getInstance("EC", provider).translateKey(key);
        return (digest, signature) -> {
            try {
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
