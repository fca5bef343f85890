package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.NativeCrypto;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.x509.EcdsaSignature;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.Key;
import java.security.KeyPair;
import java.security.Provider;
import java.security.PublicKey;
import java.security.interfaces.ECPublicKey;
import java.security.interfaces.EdECKey;
import java.util.function.BiPredicate;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** The signature scheme that real nodes use: low-S ECDSA and Ed25519. */
public final class RealSignatures implements SignatureScheme {
    private final @Nullable Provider nativeProvider;

    private RealSignatures(@Nullable Provider nativeProvider) {
        this.nativeProvider = nativeProvider;
    }

    /** Returns a scheme that runs ECDSA in Amazon Corretto Crypto Provider if that loads, and else in Bouncy Castle. */
    public static RealSignatures fastest() {
        return new RealSignatures(NativeCrypto.provider().orElse(null));
    }

    /**
     * Returns a scheme that uses only Bouncy Castle. Its signatures depend only on the key and the message (RFC 6979),
     * so simulations can be replayed.
     */
    public static RealSignatures portable() {
        return new RealSignatures(null);
    }

    public boolean isNative() {
        return nativeProvider != null;
    }

    @Override
    public Verifier verifier(PublicKey key) throws InvalidDataException {
        try {
            if (key instanceof ECPublicKey ec) {
                BigInteger order = ec.getParams().getOrder();
                BiPredicate<ByteString, ByteString> check = nativeProvider != null
                        ? NativeEcdsa.verifier(nativeProvider, ec)
                        : PortableKeys.ecdsaVerifier(ec);
                return new EcdsaVerifier(order, check);
            }
            if (isEd25519(key)) {
                return new Ed25519Verifier(key);
            }
        } catch (GeneralSecurityException | IOException | IllegalArgumentException e) {
            throw new InvalidDataException("its public key is unusable: " + Text.cause(e));
        }
        throw new InvalidDataException("its key type, " + key.getAlgorithm() + ", is neither ECDSA nor Ed25519");
    }

    @Override
    public Verifier version1Verifier(PublicKey key) throws InvalidDataException {
        Verifier verifier = verifier(key);
        return verifier instanceof Ed25519Verifier ed25519 ? ed25519.cofactored() : verifier;
    }

    @Override
    public UnaryOperator<ByteString> signer(KeyPair keys) {
        try {
            if (keys.getPublic() instanceof ECPublicKey ec) {
                BigInteger order = ec.getParams().getOrder();
                UnaryOperator<ByteString> sign = nativeProvider != null
                        ? NativeEcdsa.signer(nativeProvider, keys.getPrivate())
                        : PortableKeys.ecdsaSigner(keys.getPrivate());
                return message -> LowS.lower(order, sign.apply(Hashes.sha256(message)));
            }
            return PortableKeys.ed25519Signer(keys.getPrivate());
        } catch (GeneralSecurityException | IOException e) {
            throw new IllegalArgumentException("The private key is unusable", e);
        }
    }

    /**
     * Verifies ECDSA signatures, and accepts only the {@link LowS} form.
     * @param check tests a digest and a signature, in that order
     */
    private record EcdsaVerifier(BigInteger order, BiPredicate<ByteString, ByteString> check) implements Verifier {
        @Override
        public boolean verify(HashFamily hash, ByteString message, ByteString signature) {
            return hash != HashFamily.UNKNOWN
                    && LowS.isLow(order, signature)
                    && check.test(hash.digest(message), signature);
        }

        @Override
        public ByteString withoutPadding(ByteString signature) {
            try {
                return EcdsaSignature.parse(signature).encode();
            } catch (InvalidDataException noSignature) {
                return signature;
            }
        }
    }

    public static boolean isEd25519(Key key) {
        return key instanceof EdECKey ed && ed.getParams().getName().equals("Ed25519");
    }
}
