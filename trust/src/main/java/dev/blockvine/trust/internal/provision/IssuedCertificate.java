package dev.blockvine.trust.internal.provision;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.KeyPair;
import java.security.cert.X509Certificate;

/**
 * A certificate with its public and private key.
 */
public record IssuedCertificate(String name, X509Certificate certificate, KeyPair keys) {
    public ByteString certificatePem() {
        return Pem.encode(certificate);
    }

    public ByteString keyPem() {
        return Pem.encode(Pem.PRIVATE_KEY, ByteString.copyFrom(keys.getPrivate().getEncoded()));
    }
}
