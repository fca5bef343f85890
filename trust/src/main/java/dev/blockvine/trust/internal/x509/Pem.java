package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.cert.CRLException;
import java.security.cert.CertificateEncodingException;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.bouncycastle.asn1.ASN1Primitive;
import org.bouncycastle.asn1.DERNull;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.sec.ECPrivateKey;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x9.X9ObjectIdentifiers;

/** Reads and writes PEM. Text around the blocks is ignored, and either kind of line ending is accepted. */
public final class Pem {
    public static final String CERTIFICATE = "CERTIFICATE";
    public static final String PRIVATE_KEY = "PRIVATE KEY";
    public static final String CRL = "X509 CRL";

    private static final Pattern BEGIN = Pattern.compile("-----BEGIN ([A-Z0-9 ]{0,40})-----");
    private static final int COLUMNS = 64;

    /**
     * One PEM block.
     *
     * @param end the offset just after the block's closing line
     */
    public record Section(String type, ByteString der, int end) {}

    private Pem() {}

    public static List<Section> sections(ByteString bytes) throws InvalidDataException {
        String text = bytes.toString(StandardCharsets.ISO_8859_1);
        List<Section> sections = new ArrayList<>();
        Matcher begin = BEGIN.matcher(text);
        int end = 0;
        while (begin.find(end)) {
            String closing = "-----END " + begin.group(1) + "-----";
            int bodyEnd = text.indexOf(closing, begin.end());
            if (bodyEnd < 0) {
                throw faulty(text, begin.start(), "has no END line");
            }
            end = bodyEnd + closing.length();
            end += text.startsWith("\r\n", end) ? 2 : text.startsWith("\n", end) ? 1 : 0;
            String body = text.substring(begin.end(), bodyEnd);
            if (body.contains("ENCRYPTED") || begin.group(1).contains("ENCRYPTED")) {
                throw new InvalidDataException("it is encrypted");
            }
            try {
                sections.add(new Section(
                        begin.group(1),
                        ByteString.copyFrom(Base64.getMimeDecoder().decode(body)),
                        end));
            } catch (IllegalArgumentException e) {
                throw faulty(text, begin.start(), "is not Base64");
            }
        }
        return sections;
    }

    private static InvalidDataException faulty(String text, int blockStart, String fault) {
        return new InvalidDataException("its PEM block at line "
                + text.substring(0, blockStart + 1).lines().count() + " " + fault);
    }

    /** Encodes a block as Fabric does, with 64 columns, LF line endings and a final LF. */
    public static ByteString encode(String type, ByteString der) {
        String body = Base64.getMimeEncoder(COLUMNS, new byte[] {'\n'}).encodeToString(der.toByteArray());
        return ByteString.copyFromUtf8("-----BEGIN " + type + "-----\n" + body + "\n-----END " + type + "-----\n");
    }

    public static ByteString encode(X509Certificate certificate) {
        return encode(CERTIFICATE, der(certificate));
    }

    public static ByteString encode(X509CRL list) {
        try {
            return encode(CRL, ByteString.copyFrom(list.getEncoded()));
        } catch (CRLException e) {
            throw new IllegalStateException("A parsed list has an encoding", e);
        }
    }

    public static ByteString der(X509Certificate certificate) {
        try {
            return ByteString.copyFrom(certificate.getEncoded());
        } catch (CertificateEncodingException e) {
            throw new IllegalStateException("A parsed certificate has an encoding", e);
        }
    }

    /** Returns every certificate in the text, which must hold at least one. */
    public static List<X509Certificate> certificates(ByteString pem) throws InvalidDataException {
        List<X509Certificate> certificates = new ArrayList<>();
        for (Section section : sections(pem)) {
            if (section.type().equals(CERTIFICATE) || section.type().isEmpty()) {
                certificates.add(certificate(section.der()));
            }
        }
        if (certificates.isEmpty()) {
            throw new InvalidDataException("it holds no PEM certificate");
        }
        return certificates;
    }

    public static X509Certificate certificate(ByteString der) throws InvalidDataException {
        try {
            return (X509Certificate) CertificateFactory.getInstance("X.509").generateCertificate(der.newInput());
        } catch (CertificateException | RuntimeException | StackOverflowError e) {
            // The JDK's parser recurses on nested BER, and also throws some unchecked exceptions.
            throw new InvalidDataException("its certificate does not parse");
        }
    }

    /** Reads a revocation list in PEM or DER. */
    public static X509CRL revocationList(ByteString bytes) throws InvalidDataException {
        try {
            return (X509CRL) CertificateFactory.getInstance("X.509").generateCRL(bytes.newInput());
        } catch (GeneralSecurityException | RuntimeException | StackOverflowError e) {
            throw new InvalidDataException("a revocation list does not parse");
        }
    }

    /** Returns the first private key in the text. It may be in PKCS#8, SEC1 or, for TLS, PKCS#1. */
    public static PrivateKey privateKey(ByteString pem) throws InvalidDataException {
        for (Section section : sections(pem)) {
            if (section.type().endsWith(PRIVATE_KEY)) {
                try {
                    PrivateKeyInfo key = toPkcs8(section);
                    return KeyFactory.getInstance(algorithmOf(key))
                            .generatePrivate(new PKCS8EncodedKeySpec(key.getEncoded()));
                } catch (GeneralSecurityException | IOException | RuntimeException e) {
                    throw new InvalidDataException("its private key does not parse");
                }
            }
        }
        throw new InvalidDataException("it holds no PEM private key");
    }

    private static PrivateKeyInfo toPkcs8(Section section) throws IOException {
        ASN1Primitive key = ASN1Primitive.fromByteArray(section.der().toByteArray());
        return switch (section.type()) {
            case "EC PRIVATE KEY" ->
                new PrivateKeyInfo(
                        new AlgorithmIdentifier(
                                X9ObjectIdentifiers.id_ecPublicKey,
                                ECPrivateKey.getInstance(key).getParametersObject()),
                        key);
            case "RSA PRIVATE KEY" ->
                new PrivateKeyInfo(new AlgorithmIdentifier(PKCSObjectIdentifiers.rsaEncryption, DERNull.INSTANCE), key);
            default -> PrivateKeyInfo.getInstance(key);
        };
    }

    private static String algorithmOf(PrivateKeyInfo key) {
        var id = key.getPrivateKeyAlgorithm().getAlgorithm();
        return id.equals(X9ObjectIdentifiers.id_ecPublicKey)
                ? "EC"
                : id.equals(PKCSObjectIdentifiers.rsaEncryption) ? "RSA" : "Ed25519";
    }
}
