package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PublicKey;
import java.security.spec.RSAPublicKeySpec;
import java.security.spec.X509EncodedKeySpec;
import java.util.Set;
import org.bouncycastle.asn1.ASN1ObjectIdentifier;
import org.bouncycastle.asn1.x9.X9ECParameters;
import org.bouncycastle.crypto.ec.CustomNamedCurves;
import org.bouncycastle.crypto.params.AsymmetricKeyParameter;
import org.bouncycastle.crypto.params.ECNamedDomainParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.params.Ed25519PublicKeyParameters;
import org.bouncycastle.crypto.util.SubjectPublicKeyInfoFactory;
import org.jspecify.annotations.Nullable;

/**
 * The public key in a certificate.
 *
 * @param encoded the SubjectPublicKeyInfo as the certificate has it
 * @param point the ECDSA or Ed25519 key. It is null for other types, and for an Ed25519 key that is not on its curve.
 * @param rsa the RSA key, or null for other types
 */
public record SubjectKey(
        Type type,
        ByteString encoded,
        @Nullable AsymmetricKeyParameter point,
        @Nullable RSAPublicKeySpec rsa) {
    /** The curves that Go knows: P-224, P-256, P-384 and P-521. */
    private static final Set<String> CURVES =
            Set.of("1.3.132.0.33", "1.2.840.10045.3.1.7", "1.3.132.0.34", "1.3.132.0.35");

    private static final int CURVE_25519_BYTES = 32;

    public enum Type {
        ECDSA,
        ED25519,
        RSA,
        /** Any other type of key. A certificate with such a key parses, but the key verifies nothing. */
        OTHER
    }

    static SubjectKey read(DerReader input) throws InvalidDataException {
        DerReader.Element info = input.next(DerReader.SEQUENCE);
        DerReader parts = info.open();
        AlgorithmId algorithm = AlgorithmId.read(parts);
        ByteString key = parts.bits();
        return switch (algorithm.oid()) {
            case "1.2.840.10045.2.1" -> new SubjectKey(Type.ECDSA, info.encoded(), ecdsa(algorithm, key), null);
            case "1.3.101.112" -> new SubjectKey(Type.ED25519, info.encoded(), ed25519(algorithm, key), null);
            case "1.2.840.113549.1.1.1" -> new SubjectKey(Type.RSA, info.encoded(), null, rsa(algorithm, key));
            default -> new SubjectKey(Type.OTHER, info.encoded(), null, null);
        };
    }

    /** Returns the key as a JDK object. */
    PublicKey toJava() throws InvalidDataException {
        try {
            if (rsa != null) {
                return KeyFactory.getInstance("RSA").generatePublic(rsa);
            }
            if (point != null) {
                return KeyFactory.getInstance(type == Type.ECDSA ? "EC" : "Ed25519")
                        .generatePublic(
                                new X509EncodedKeySpec(SubjectPublicKeyInfoFactory.createSubjectPublicKeyInfo(point)
                                        .getEncoded()));
            }
        } catch (GeneralSecurityException | IOException unusable) {
            // The exception below reports this case too.
        }
        throw new InvalidDataException("its key is no usable ECDSA, Ed25519 or RSA key");
    }

    private static AsymmetricKeyParameter ecdsa(AlgorithmId algorithm, ByteString key) throws InvalidDataException {
        DerReader parameters = new DerReader(algorithm.parameters());
        String name = parameters.isNext(DerReader.OID) ? parameters.oid() : "";
        if (!CURVES.contains(name)) {
            throw new InvalidDataException("its key is not on a named curve from P-224 to P-521");
        }
        ASN1ObjectIdentifier id = new ASN1ObjectIdentifier(name);
        X9ECParameters curve = CustomNamedCurves.getByOID(id);
        if (key.isEmpty() || key.byteAt(0) != 4) {
            throw new InvalidDataException("its key is not an uncompressed point");
        }
        try {
            return new ECPublicKeyParameters(
                    curve.getCurve().decodePoint(key.toByteArray()), new ECNamedDomainParameters(id, curve));
        } catch (IllegalArgumentException offCurve) {
            throw new InvalidDataException("its key is no point of its curve");
        }
    }

    private static @Nullable AsymmetricKeyParameter ed25519(AlgorithmId algorithm, ByteString key)
            throws InvalidDataException {
        if (!algorithm.parameters().isEmpty() || key.size() != CURVE_25519_BYTES) {
            throw DerReader.malformed("Ed25519 key");
        }
        try {
            return new Ed25519PublicKeyParameters(key.toByteArray());
        } catch (IllegalArgumentException offCurve) {
            return null;
        }
    }

    private static RSAPublicKeySpec rsa(AlgorithmId algorithm, ByteString key) throws InvalidDataException {
        DerReader parts = new DerReader(key).sequence();
        BigInteger modulus = parts.integer(DerReader.INTEGER);
        long exponent = parts.int64(DerReader.INTEGER);
        if (!algorithm.parameters().equals(AlgorithmId.NULL) || modulus.signum() <= 0 || exponent <= 0) {
            throw DerReader.malformed("RSA key");
        }
        return new RSAPublicKeySpec(modulus, BigInteger.valueOf(exponent));
    }
}
