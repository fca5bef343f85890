package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.util.function.BiPredicate;
import java.util.function.UnaryOperator;
import org.bouncycastle.crypto.digests.NullDigest;
import org.bouncycastle.crypto.digests.SHA256Digest;
import org.bouncycastle.crypto.params.AsymmetricKeyParameter;
import org.bouncycastle.crypto.signers.DSADigestSigner;
import org.bouncycastle.crypto.signers.ECDSASigner;
import org.bouncycastle.crypto.signers.Ed25519Signer;
import org.bouncycastle.crypto.signers.HMacDSAKCalculator;
import org.bouncycastle.crypto.util.PrivateKeyFactory;
import org.bouncycastle.crypto.util.PublicKeyFactory;

/** Provides ECDSA over a digest, and Ed25519, through Bouncy Castle's own API, which needs no security provider. */
final class PortableKeys {
    private PortableKeys() {}

    static BiPredicate<ByteString, ByteString> ecdsaVerifier(PublicKey key) throws IOException {
        AsymmetricKeyParameter prepared = PublicKeyFactory.createKey(key.getEncoded());
        return (digest, signature) -> {
            DSADigestSigner check = new DSADigestSigner(new ECDSASigner(), new NullDigest());
            check.init(false, prepared);
            check.update(digest.toByteArray(), 0, digest.size());
            return check.verifySignature(signature.toByteArray());
        };
    }

    static UnaryOperator<ByteString> ecdsaSigner(PrivateKey key) throws IOException {
        AsymmetricKeyParameter prepared = PrivateKeyFactory.createKey(key.getEncoded());
        return digest -> {
            DSADigestSigner signing =
                    new DSADigestSigner(new ECDSASigner(new HMacDSAKCalculator(new SHA256Digest())), new NullDigest());
            signing.init(true, prepared);
            signing.update(digest.toByteArray(), 0, digest.size());
            return ByteString.copyFrom(signing.generateSignature());
        };
    }

    static SignatureScheme.Verifier ed25519Verifier(PublicKey key) throws IOException {
        AsymmetricKeyParameter prepared = PublicKeyFactory.createKey(key.getEncoded());
        return (hash, message, signature) -> ed25519(false, prepared, message).verifySignature(signature.toByteArray());
    }

    static UnaryOperator<ByteString> ed25519Signer(PrivateKey key) throws IOException {
        AsymmetricKeyParameter prepared = PrivateKeyFactory.createKey(key.getEncoded());
        return message -> ByteString.copyFrom(ed25519(true, prepared, message).generateSignature());
    }

    private static Ed25519Signer ed25519(boolean signing, AsymmetricKeyParameter key, ByteString message) {
        Ed25519Signer signer = new Ed25519Signer();
        signer.init(signing, key);
        signer.update(message.toByteArray(), 0, message.size());
        return signer;
    }
}
