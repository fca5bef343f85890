package dev.blockvine.trust.internal.provision;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.math.BigInteger;
import java.security.KeyPair;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import java.util.random.RandomGenerator;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x500.X500NameBuilder;
import org.bouncycastle.asn1.x500.style.BCStyle;
import org.bouncycastle.asn1.x509.AuthorityKeyIdentifier;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.CRLReason;
import org.bouncycastle.asn1.x509.ExtendedKeyUsage;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.asn1.x509.KeyPurposeId;
import org.bouncycastle.asn1.x509.KeyUsage;
import org.bouncycastle.asn1.x509.SubjectKeyIdentifier;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509v2CRLBuilder;
import org.bouncycastle.cert.X509v3CertificateBuilder;
import org.bouncycastle.util.IPAddress;
import org.jspecify.annotations.Nullable;

/** Issues and revokes certificates. */
public final class CertificateAuthority {
    private static final int SERIAL_BYTES = 16;

    private final Terms terms;
    private final IssuedCertificate own;

    /** The properties that all certificates of an authority share. */
    public record Terms(
            String organisation, KeyType keyType, Instant notBefore, Instant notAfter, RandomGenerator random) {
        /** Returns terms that are valid for ten years. They start five minutes ago, to allow for slow clocks. */
        public static Terms standard(String organisation, KeyType keyType, Instant now, RandomGenerator random) {
            return new Terms(organisation, keyType, now.minus(ofMinutes(5)), now.plus(ofDays(3650)), random);
        }
    }

    private CertificateAuthority(Terms terms, IssuedCertificate own) {
        this.terms = terms;
        this.own = own;
    }

    public static CertificateAuthority root(String name, Terms terms) {
        return new CertificateAuthority(terms, create(null, terms, name, List.of(), true, List.of()));
    }

    public CertificateAuthority intermediate(String name) {
        return new CertificateAuthority(terms, create(own, terms, name, List.of(), true, List.of()));
    }

    /** Returns the same authority, but issuing certificates that expire at {@code notAfter}. */
    public CertificateAuthority until(Instant notAfter) {
        return new CertificateAuthority(
                new Terms(terms.organisation, terms.keyType, terms.notBefore, notAfter, terms.random), own);
    }

    public IssuedCertificate own() {
        return own;
    }

    /** Issues a signing certificate with the given organisational units. */
    public IssuedCertificate issue(String name, String... units) {
        return create(own, terms, name, List.of(units), false, List.of());
    }

    /** Issues a certificate that both a TLS client and a TLS server can use. */
    public IssuedCertificate issueForTls(String name, List<String> hosts) {
        return create(own, terms, name, List.of(), false, hosts);
    }

    /** Returns a revocation list for the certificates, in PEM. */
    public ByteString revoke(List<X509Certificate> certificates) {
        Date from = Date.from(terms.notBefore);
        X509v2CRLBuilder list = new X509v2CRLBuilder(subjectOf(own), from).setNextUpdate(Date.from(terms.notAfter));
        certificates.forEach(
                certificate -> list.addCRLEntry(certificate.getSerialNumber(), from, CRLReason.keyCompromise));
        try {
            list.addExtension(Extension.authorityKeyIdentifier, false, new AuthorityKeyIdentifier(keyId(own.keys())));
            return Pem.encode(
                    Pem.CRL,
                    ByteString.copyFrom(list.build(new KeySigner(own.keys())).getEncoded()));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static IssuedCertificate create(
            @Nullable IssuedCertificate issuer,
            Terms terms,
            String name,
            List<String> units,
            boolean authority,
            List<String> hosts) {
        KeyPair keys = terms.keyType.generate(terms.random);
        KeyPair issuerKeys = issuer == null ? keys : issuer.keys();
        X500NameBuilder naming = new X500NameBuilder().addRDN(BCStyle.O, terms.organisation);
        units.forEach(unit -> naming.addRDN(BCStyle.OU, unit));
        X500Name subject = naming.addRDN(BCStyle.CN, name).build();
        X509v3CertificateBuilder certificate = new X509v3CertificateBuilder(
                issuer == null ? subject : subjectOf(issuer),
                new BigInteger(1, Randoms.bytes(SERIAL_BYTES, terms.random).toByteArray()),
                Date.from(terms.notBefore),
                Date.from(terms.notAfter),
                subject,
                SubjectPublicKeyInfo.getInstance(keys.getPublic().getEncoded()));
        try {
            certificate
                    .addExtension(Extension.basicConstraints, true, new BasicConstraints(authority))
                    .addExtension(
                            Extension.keyUsage,
                            true,
                            new KeyUsage(KeyUsage.digitalSignature
                                    | (authority ? KeyUsage.keyCertSign | KeyUsage.cRLSign : 0)))
                    .addExtension(Extension.subjectKeyIdentifier, false, new SubjectKeyIdentifier(keyId(keys)))
                    .addExtension(
                            Extension.authorityKeyIdentifier, false, new AuthorityKeyIdentifier(keyId(issuerKeys)));
            if (!hosts.isEmpty()) {
                GeneralName[] names = hosts.stream()
                        .map(host -> new GeneralName(
                                IPAddress.isValid(host) ? GeneralName.iPAddress : GeneralName.dNSName, host))
                        .toArray(GeneralName[]::new);
                certificate
                        .addExtension(Extension.subjectAlternativeName, false, new GeneralNames(names))
                        .addExtension(Extension.extendedKeyUsage, false, new ExtendedKeyUsage(new KeyPurposeId[] {
                            KeyPurposeId.id_kp_serverAuth, KeyPurposeId.id_kp_clientAuth
                        }));
            }
            return new IssuedCertificate(
                    name,
                    Pem.certificate(ByteString.copyFrom(
                            certificate.build(new KeySigner(issuerKeys)).getEncoded())),
                    keys);
        } catch (IOException | InvalidDataException e) {
            throw new IllegalStateException("Cannot issue a certificate for " + name, e);
        }
    }

    private static X500Name subjectOf(IssuedCertificate issued) {
        return X500Name.getInstance(
                issued.certificate().getSubjectX500Principal().getEncoded());
    }

    private static byte[] keyId(KeyPair keys) {
        return Hashes.sha256(ByteString.copyFrom(keys.getPublic().getEncoded())).toByteArray();
    }
}
