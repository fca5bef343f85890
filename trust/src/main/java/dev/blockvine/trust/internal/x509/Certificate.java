package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Der;
import dev.blockvine.proto.internal.InvalidDataException;
import java.math.BigInteger;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.jspecify.annotations.Nullable;

/** An X.509 certificate, parsed as Go parses it. Two certificates are equal if their bytes are equal. */
public final class Certificate {
    private static final int VERSION_3 = 2;

    /** The number of required fields: the serial number, algorithm, issuer, validity, subject and key. */
    private static final int REQUIRED_FIELDS = 6;

    private final ByteString der;
    private final int version;
    private final BigInteger serial;
    private final ByteString encodedAlgorithm;
    private final IssuerSignature signature;
    private final DistinguishedName issuer;
    private final Instant notBefore;
    private final Instant notAfter;
    private final DistinguishedName subject;
    private final SubjectKey key;
    private final Extensions extensions;

    /**
     * The issuer's public key with which this certificate's signature last verified. It is cached
     * because loading an MSP builds each chain several times.
     */
    private volatile @Nullable ByteString signedBy;

    private Certificate(ByteString der) throws InvalidDataException {
        this.der = der;
        DerReader input = new DerReader(der);
        DerReader outer = input.sequence();
        DerReader.Element signed = outer.next(DerReader.SEQUENCE);
        encodedAlgorithm = outer.next(DerReader.SEQUENCE).encoded();
        signature =
                new IssuerSignature(AlgorithmId.read(new DerReader(encodedAlgorithm)), signed.encoded(), outer.bits());
        if (input.hasMore()) {
            throw new InvalidDataException("it is followed by other bytes");
        }
        DerReader fields = signed.open();
        version = fields.isNext(DerReader.EXPLICIT) ? version(fields.any().open()) : 0;
        serial = fields.integer(DerReader.INTEGER);
        if (serial.signum() < 0) {
            throw new InvalidDataException("it has a negative serial number");
        }
        if (!fields.next(DerReader.SEQUENCE).encoded().equals(encodedAlgorithm)) {
            throw new InvalidDataException("it names two different signature algorithms");
        }
        issuer = DistinguishedName.read(fields);
        DerReader validity = fields.sequence();
        notBefore = validity.time(false);
        notAfter = validity.time(false);
        subject = DistinguishedName.read(fields);
        key = SubjectKey.read(fields);
        if (version > 0) {
            fields.optional(DerReader.IMPLICIT + 1);
            fields.optional(DerReader.IMPLICIT + 2);
        }
        extensions = new Extensions(
                version == VERSION_3 && fields.isNext(DerReader.EXPLICIT + 3)
                        ? fields.any().open().sequence()
                        : new DerReader(ByteString.EMPTY));
    }

    public static Certificate parse(ByteString der) throws InvalidDataException {
        try {
            return new Certificate(der);
        } catch (InvalidDataException e) {
            throw new InvalidDataException("its certificate does not parse: " + e.reason());
        }
    }

    /** Reads the first PEM block, whatever its label says. */
    public static Certificate inPem(ByteString pem) throws InvalidDataException {
        return parse(PemBlock.first(pem)
                .orElseThrow(() -> new InvalidDataException("it holds no PEM certificate"))
                .der());
    }

    /** Reads one certificate from each entry. */
    public static List<Certificate> inEach(List<ByteString> entries) throws InvalidDataException {
        List<Certificate> certificates = new ArrayList<>();
        for (ByteString entry : entries) {
            certificates.add(inPem(entry));
        }
        return certificates;
    }

    private static int version(DerReader field) throws InvalidDataException {
        long number = field.int64(DerReader.INTEGER);
        if (number < 0 || number > VERSION_3 || field.hasMore()) {
            throw DerReader.malformed("version");
        }
        return (int) number;
    }

    /** Returns true if the other certificate may sign certificates and has signed this one. Names are not compared. */
    public boolean isSignedBy(Certificate other) {
        boolean mayIssue =
                (other.isAuthority() || other.version < VERSION_3) && other.extensions.keyMaySignCertificates;
        if (!mayIssue || signature.usesSha1() || !(other.key.encoded().equals(signedBy) || signature.isBy(other.key))) {
            return false;
        }
        signedBy = other.key.encoded();
        return true;
    }

    public boolean hasEcdsaSignature() {
        return signature.isEcdsa();
    }

    /**
     * Returns the certificate with its ECDSA signature in the low-S form, in which Fabric compares
     * certificates.
     * @param signer the issuer's certificate, for which {@link #isSignedBy} has returned true
     */
    public Certificate withLowS(Certificate signer) throws InvalidDataException {
        if (!signature.isEcdsa() || !(signer.key.point() instanceof ECPublicKeyParameters point)) {
            return this;
        }
        EcdsaSignature given = EcdsaSignature.parse(signature.value());
        BigInteger mirrored = point.getParameters().getN().subtract(given.s());
        if (mirrored.compareTo(given.s()) > 0) {
            return this;
        }
        checkOptionalFields();
        return parse(Der.sequence(
                signature.signed(), encodedAlgorithm, Der.bits(new EcdsaSignature(given.r(), mirrored).encode())));
    }

    /**
     * Checks the certificate's optional fields more strictly. When Fabric converts a signature to
     * the low-S form, it parses the certificate again with a second parser. That parser reads
     * fields that the first one skips, and fails if they are malformed.
     */
    private void checkOptionalFields() throws InvalidDataException {
        DerReader fields = new DerReader(signature.signed()).sequence();
        fields.optional(DerReader.EXPLICIT);
        for (int i = 0; i < REQUIRED_FIELDS; i++) {
            fields.any();
        }
        for (int uniqueId : List.of(DerReader.IMPLICIT + 1, DerReader.IMPLICIT + 2)) {
            if (fields.peeked().isNext(uniqueId)) {
                fields.bitString(uniqueId);
            }
        }
        for (DerReader list = fields.taggedSequence(DerReader.EXPLICIT + 3); list.hasMore(); ) {
            Extensions.Extension.read(list);
        }
    }

    /** Returns the certificate as a JDK object, even if the JDK's parser refuses it. */
    public X509Certificate toJava() throws InvalidDataException {
        try {
            X509Certificate parsed = Pem.certificate(der);
            // If the bytes are not DER, the JDK searches them for a PEM block, and might return another certificate.
            if (Pem.der(parsed).equals(der)
                    && (key.point() == null || parsed.getPublicKey().equals(key.toJava()))) {
                return parsed;
            }
        } catch (InvalidDataException refusedByJava) {
            // The JavaCertificate below is used instead.
        }
        return new JavaCertificate(this, key.toJava());
    }

    public ByteString der() {
        return der;
    }

    /** Returns the part of the certificate that the issuer has signed. */
    public ByteString signedPart() {
        return signature.signed();
    }

    public BigInteger serial() {
        return serial;
    }

    public DistinguishedName issuer() {
        return issuer;
    }

    public DistinguishedName subject() {
        return subject;
    }

    public Instant notBefore() {
        return notBefore;
    }

    public Instant notAfter() {
        return notAfter;
    }

    public SubjectKey key() {
        return key;
    }

    public boolean isAuthority() {
        return extensions.isAuthority;
    }

    /** Returns the Subject Key Identifier, if the certificate has one. */
    public Optional<ByteString> keyId() {
        return Optional.ofNullable(extensions.keyId);
    }

    public boolean hasAltNames() {
        return extensions.altNames != null;
    }

    public boolean hasNameConstraints() {
        return extensions.nameConstraints != null;
    }

    int version() {
        return version + 1;
    }

    IssuerSignature signature() {
        return signature;
    }

    Extensions extensions() {
        return extensions;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof Certificate that && der.equals(that.der);
    }

    @Override
    public int hashCode() {
        return der.hashCode();
    }

    @Override
    public String toString() {
        return subject.toString();
    }
}
