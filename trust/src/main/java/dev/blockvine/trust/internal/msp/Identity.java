package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.crypto.LowS;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import dev.blockvine.trust.internal.x509.Certificate;
import dev.blockvine.trust.internal.x509.Pem;
import dev.blockvine.trust.internal.x509.PemBlock;
import java.security.cert.CertificateEncodingException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Optional;
import org.hyperledger.fabric.protos.msp.SerializedIdentity;

/** An MSP ID and a certificate, as someone presented them. {@link Msp#validate} decides whether they are valid. */
public final class Identity {
    public static final int MAX_BYTES = 32 << 10;

    /**
     * The size limit for a handshake or request that carries its sender's identity. It is twice
     * {@link #MAX_BYTES}, the limit for the identity itself.
     */
    public static final int MAX_INTRODUCTION_BYTES = 2 * MAX_BYTES;

    private final ByteString bytes;
    private final SerializedIdentity message;
    private final X509Certificate certificate;
    private final ByteString fingerprint;
    private final Instant expiry;
    private final boolean tidy;
    private final SignatureScheme.Verifier verifier;

    Identity(ByteString bytes, SignatureScheme signatures, RuleSet rules, boolean expires) throws InvalidDataException {
        this.bytes = bytes;
        this.message = rules.parse(SerializedIdentity.parser(), bytes, "the identity");
        ByteString pem = message.getIdBytes();
        Optional<PemBlock> block = rules == RuleSet.FABRIC
                ? PemBlock.first(pem)
                : Pem.sections(pem).stream().findFirst().map(each -> new PemBlock(each.type(), each.der(), each.end()));
        PemBlock first = block.orElseThrow(() -> new InvalidDataException("the identity holds no PEM certificate"));
        this.certificate =
                rules == RuleSet.FABRIC ? Certificate.parse(first.der()).toJava() : Pem.certificate(first.der());
        this.fingerprint = fingerprint(certificate);
        this.expiry = expires ? certificate.getNotAfter().toInstant() : Instant.MAX;
        this.verifier = rules == RuleSet.FABRIC
                ? signatures.verifier(certificate.getPublicKey())
                : signatures.version1Verifier(certificate.getPublicKey());
        this.tidy = first.end() == pem.size()
                && (first.type().isEmpty() || first.type().equals(Pem.CERTIFICATE))
                && LowS.hasCanonicalSignature(certificate);
    }

    public static ByteString serialize(String mspId, ByteString pem) {
        return SerializedIdentity.newBuilder()
                .setMspid(mspId)
                .setIdBytes(pem)
                .build()
                .toByteString();
    }

    /** Checks the size of a handshake or request that carries its sender's identity. */
    public static void checkIntroduction(ByteString message) throws InvalidDataException {
        if (message.size() > MAX_INTRODUCTION_BYTES) {
            throw new InvalidDataException("it has more than " + MAX_INTRODUCTION_BYTES + " bytes");
        }
    }

    /**
     * Returns the hash of the part of the certificate that the issuer signed. It leaves out the
     * issuer's signature, because anyone can turn an ECDSA signature into a second valid one (see
     * {@link LowS}).
     */
    static ByteString fingerprint(X509Certificate certificate) throws InvalidDataException {
        try {
            return Hashes.sha256(ByteString.copyFrom(certificate.getTBSCertificate()));
        } catch (CertificateEncodingException e) {
            throw new InvalidDataException("its certificate does not parse");
        }
    }

    /** Returns the encoded {@code SerializedIdentity}. */
    public ByteString bytes() {
        return bytes;
    }

    public String mspId() {
        return message.getMspid();
    }

    /** Returns the PEM text as it was sent. */
    public ByteString pem() {
        return message.getIdBytes();
    }

    public X509Certificate certificate() {
        return certificate;
    }

    /**
     * Returns true if nothing follows the PEM block and the issuer's signature is in canonical DER.
     * The block must also be labelled as a certificate, or have no label. Gossip accepts only such
     * identities.
     */
    public boolean isTidy() {
        return tidy;
    }

    public boolean isSameAs(Identity other) {
        return fingerprint.equals(other.fingerprint) && mspId().equals(other.mspId());
    }

    public Instant expiry() {
        return expiry;
    }

    public void checkUnexpired(Instant now) throws InvalidDataException {
        if (now.isAfter(expiry())) {
            throw new InvalidDataException("the certificate of " + this + " expired at " + expiry());
        }
    }

    /**
     * Returns a signature that this identity has made, with any bytes after the two ECDSA numbers
     * removed. Fabric ignores those bytes.
     */
    public ByteString withoutPadding(ByteString signature) {
        return verifier.withoutPadding(signature);
    }

    ByteString fingerprint() {
        return fingerprint;
    }

    SignatureScheme.Verifier verifier() {
        return verifier;
    }

    @Override
    public String toString() {
        return Text.safe(SubjectNames.commonName(certificate) + " (" + mspId() + ")");
    }
}
