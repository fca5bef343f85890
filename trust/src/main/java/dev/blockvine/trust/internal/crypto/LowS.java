package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.security.interfaces.ECPublicKey;
import java.util.Optional;
import org.bouncycastle.asn1.ASN1Encodable;
import org.bouncycastle.asn1.ASN1Encoding;
import org.bouncycastle.asn1.DERBitString;
import org.bouncycastle.asn1.DERSequence;
import org.bouncycastle.asn1.x509.Certificate;
import org.bouncycastle.crypto.signers.StandardDSAEncoding;

/**
 * Checks and produces ECDSA signatures in the low-S form. Anyone can turn a signature (r, s) into
 * another valid one, (r, n - s), where n is the order of the curve. So Fabric accepts only the form
 * with the lower s.
 */
public final class LowS {
    private static final byte DER_INTEGER = 0x02;
    private static final byte DER_SEQUENCE = 0x30;
    /** An upper bound on the size of a DER signature, for every curve in use. */
    private static final int MAX_SIGNATURE_BYTES = 160;

    private LowS() {}

    /** Returns true if the signature is canonical DER and has the lower s. */
    static boolean isLow(BigInteger order, ByteString signature) {
        return decode(order, signature)
                .filter(pair -> pair[1].compareTo(order.shiftRight(1)) <= 0)
                .isPresent();
    }

    /**
     * Converts a signature that was made elsewhere, with the private key for {@code key}, to the
     * low-S form that Fabric accepts. A signature that is not ECDSA is returned unchanged.
     */
    public static ByteString fit(PublicKey key, ByteString signature) throws InvalidDataException {
        if (!(key instanceof ECPublicKey ec)) {
            return signature;
        }
        if (decode(ec.getParams().getOrder(), signature).isEmpty()) {
            throw new InvalidDataException("its ECDSA signature is not in DER form, as SHA256withECDSA gives it");
        }
        return lower(ec.getParams().getOrder(), signature);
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

    /** Returns the certificate's DER with its signature in the low-S form. The caller must have checked the issuer. */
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

    /** Returns false if the certificate has an ECDSA signature that is not canonical DER. */
    public static boolean hasCanonicalSignature(X509Certificate certificate) {
        BigInteger anyOrder = BigInteger.ONE.shiftLeft(MAX_SIGNATURE_BYTES * Byte.SIZE);
        return !certificate.getSigAlgName().endsWith("ECDSA")
                || decode(anyOrder, ByteString.copyFrom(certificate.getSignature()))
                        .isPresent();
    }

    private static Optional<BigInteger[]> decode(BigInteger order, ByteString signature) {
        byte[] der = signature.size() <= MAX_SIGNATURE_BYTES ? signature.toByteArray() : new byte[0];
        // Only P-521 makes the sequence long enough for its length to take a second byte.
        int r = der.length > 0x82 ? 3 : 2;
        if (der.length < 8
                || der[0] != DER_SEQUENCE
                || (r == 3 ? der[1] != (byte) 0x81 : der[1] < 0)
                || Byte.toUnsignedInt(der[r - 1]) != der.length - r
                || !isInteger(der, r)) {
            return Optional.empty();
        }
        int s = r + 2 + der[r + 1];
        if (!isInteger(der, s) || s + 2 + der[s + 1] != der.length) {
            return Optional.empty();
        }
        BigInteger[] pair = {new BigInteger(der, r + 2, der[r + 1]), new BigInteger(der, s + 2, der[s + 1])};
        return pair[0].max(pair[1]).compareTo(order) < 0 ? Optional.of(pair) : Optional.empty();
    }

    /** Returns true if a complete, positive INTEGER without padding starts at the given offset. */
    private static boolean isInteger(byte[] der, int at) {
        if (at + 2 >= der.length || der[at] != DER_INTEGER || der[at + 1] <= 0 || at + 2 + der[at + 1] > der.length) {
            return false;
        }
        return der[at + 2] > 0 || (der[at + 2] == 0 && der[at + 1] > 1 && der[at + 3] < 0);
    }
}
