package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.util.Optional;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.DERBitString;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.x509.Certificate;
import org.bouncycastle.crypto.signers.StandardDSAEncoding;

/** Anyone can turn an ECDSA signature (r, s) into (r, n - s). Fabric accepts only the form with the lower s. */
public final class LowS {
    /** Above the DER form on any curve in use. It also bounds how deep the ASN.1 parser can be made to nest. */
    private static final int MAX_SIGNATURE_BYTES = 160;

    private LowS() {}

    /** False too if the signature is not canonical DER. */
    static boolean isLow(BigInteger order, ByteString signature) {
        return decode(order, signature)
                .filter(pair -> pair[1].compareTo(order.shiftRight(1)) <= 0)
                .isPresent();
    }

    static ByteString lower(BigInteger order, ByteString signature) {
        BigInteger[] pair = decode(order, signature).orElseThrow();
        try {
            return ByteString.copyFrom(
                    StandardDSAEncoding.INSTANCE.encode(order, pair[0], pair[1].min(order.subtract(pair[1]))));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** The certificate's DER, with its issuer's signature in the low form. The issuer must have been checked. */
    public static ByteString normalise(X509Certificate certificate, X509Certificate issuer) {
        ByteString der = Pem.der(certificate);
        ByteString signature = ByteString.copyFrom(certificate.getSignature());
        if (!(issuer.getPublicKey() instanceof ECPublicKey key)
                || decode(key.getParams().getOrder(), signature).isEmpty()) {
            return der;
        }
        Certificate parts = Certificate.getInstance(der.toByteArray());
        DERBitString low =
                new DERBitString(lower(key.getParams().getOrder(), signature).toByteArray());
        try {
            return ByteString.copyFrom(
                    new DERSequence(new ASN1Encodable[] {parts.getTBSCertificate(), parts.getSignatureAlgorithm(), low})
                            .getEncoded(ASN1Encoding.DER));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** False for a certificate whose ECDSA signature is not canonical DER. */
    public static boolean hasCanonicalSignature(X509Certificate certificate) {
        BigInteger anyOrder = BigInteger.ONE.shiftLeft(MAX_SIGNATURE_BYTES * Byte.SIZE);
        return !certificate.getSigAlgName().endsWith("ECDSA")
                || decode(anyOrder, ByteString.copyFrom(certificate.getSignature()))
                        .isPresent();
    }

    private static Optional<BigInteger[]> decode(BigInteger order, ByteString signature) {
        if (signature.isEmpty() || signature.size() > MAX_SIGNATURE_BYTES) {
            return Optional.empty();
        }
        try {
            return Optional.of(StandardDSAEncoding.INSTANCE.decode(order, signature.toByteArray()));
        } catch (IOException | RuntimeException malformed) {
            return Optional.empty();
        }
    }
}
