package dev.blockvine.trust.internal.provision;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import java.io.OutputStream;
import java.security.KeyPair;
import org.bouncycastle.asn1.edec.EdECObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;
import org.bouncycastle.operator.ContentSigner;

/** Signs one certificate or revocation list, with the same result in every run. */
public final class KeySigner implements ContentSigner {
    private final KeyPair keys;
    private final ByteString.Output content = ByteString.newOutput();

    public KeySigner(KeyPair keys) {
        this.keys = keys;
    }

    @Override
    public AlgorithmIdentifier getAlgorithmIdentifier() {
        return new AlgorithmIdentifier(
                RealSignatures.isEd25519(keys.getPublic())
                        ? EdECObjectIdentifiers.id_Ed25519
                        : X9ObjectIdentifiers.ecdsa_with_SHA256);
    }

    @Override
    public OutputStream getOutputStream() {
        return content;
    }

    @Override
    public byte[] getSignature() {
        return RealSignatures.portable()
                .signer(keys)
                .apply(content.toByteString())
                .toByteArray();
    }
}
