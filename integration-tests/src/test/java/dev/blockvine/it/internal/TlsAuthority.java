package dev.blockvine.it.internal;

import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import java.io.IOException;
import java.math.BigInteger;
import java.security.GeneralSecurityException;
import java.security.KeyPair;
import java.security.KeyPairGenerator;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import javax.security.auth.x500.X500Principal;
import org.bouncycastle.asn1.x509.BasicConstraints;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.GeneralName;
import org.bouncycastle.asn1.x509.GeneralNames;
import org.bouncycastle.cert.jcajce.JcaX509CertificateConverter;
import org.bouncycastle.cert.jcajce.JcaX509ExtensionUtils;
import org.bouncycastle.cert.jcajce.JcaX509v3CertificateBuilder;
import org.bouncycastle.operator.OperatorCreationException;
import org.bouncycastle.operator.jcajce.JcaContentSignerBuilder;
import org.bouncycastle.util.IPAddress;

/** A TLS authority for tests. Its own key, and the keys that it certifies, may be of any type that Fabric takes. */
final class TlsAuthority {
    private static final AtomicLong SERIAL = new AtomicLong();

    private final Kind kind;
    private final KeyPair keys;
    private final X500Principal name = new X500Principal("CN=authority" + SERIAL.incrementAndGet());
    private final X509Certificate certificate;

    /** The key types. */
    enum Kind {
        P256("EC", 256, "SHA256withECDSA"),
        P384("EC", 384, "SHA384withECDSA"),
        P521("EC", 521, "SHA512withECDSA"),
        ED25519("Ed25519", 255, "Ed25519"),
        RSA("RSA", 2048, "SHA256withRSA");

        private static final KeyPair RSA_KEYS = RSA.fresh();

        private final String algorithm;
        private final int bits;
        private final String signature;

        Kind(String algorithm, int bits, String signature) {
            this.algorithm = algorithm;
            this.bits = bits;
            this.signature = signature;
        }

        /** Returns a key pair of this type. Every RSA pair is the same one, as RSA keys are slow to make. */
        KeyPair keys() {
            return this == RSA ? RSA_KEYS : fresh();
        }

        private KeyPair fresh() {
            try {
                KeyPairGenerator generator = KeyPairGenerator.getInstance(algorithm);
                generator.initialize(bits);
                return generator.generateKeyPair();
            } catch (GeneralSecurityException e) {
                throw new AssertionError(e);
            }
        }
    }

    TlsAuthority(Kind kind) {
        this.kind = kind;
        this.keys = kind.keys();
        this.certificate = sign(name, keys, Duration.ofDays(400), List.of());
    }

    X509Certificate certificate() {
        return certificate;
    }

    IssuedCertificate issue(Kind leaf, String... hosts) {
        return issue(leaf, Duration.ofDays(400), hosts);
    }

    /**
     * Issues a certificate that stays valid for {@code left}, which is negative for an expired one. The first host is
     * also the common name.
     */
    IssuedCertificate issue(Kind leaf, Duration left, String... hosts) {
        KeyPair own = leaf.keys();
        return new IssuedCertificate(
                hosts[0], sign(new X500Principal("CN=" + hosts[0]), own, left, List.of(hosts)), own);
    }

    /**
     * Returns settings that present the certificate {@code own} as server and as client, trust this authority, and
     * require a client's certificate.
     */
    TlsSettings settings(IssuedCertificate own, Duration timeShift) {
        TlsSettings.KeyChain chain = new TlsSettings.KeyChain(own.keys().getPrivate(), List.of(own.certificate()));
        return new TlsSettings(chain, chain, List.of(certificate), List.of(certificate), true, timeShift);
    }

    TlsSettings settings(Kind leaf, String... hosts) {
        return settings(issue(leaf, hosts), Duration.ZERO);
    }

    /** Issues a certificate without alternative names. */
    IssuedCertificate issueByCommonName(String host) {
        KeyPair own = Kind.P256.keys();
        return new IssuedCertificate(
                host, sign(new X500Principal("CN=" + host), own, Duration.ofDays(400), List.of()), own);
    }

    private X509Certificate sign(X500Principal subject, KeyPair own, Duration left, List<String> hosts) {
        Instant now = Instant.now();
        JcaX509v3CertificateBuilder builder = new JcaX509v3CertificateBuilder(
                name,
                BigInteger.valueOf(SERIAL.incrementAndGet()),
                Date.from(now.minus(Duration.ofDays(1))),
                Date.from(now.plus(left)),
                subject,
                own.getPublic());
        try {
            builder.addExtension(Extension.basicConstraints, true, new BasicConstraints(subject.equals(name)));
            if (subject.equals(name)) {
                // Fabric refuses an MSP whose authority has no subject key identifier.
                builder.addExtension(
                        Extension.subjectKeyIdentifier,
                        false,
                        new JcaX509ExtensionUtils().createSubjectKeyIdentifier(own.getPublic()));
            }
            if (!hosts.isEmpty()) {
                builder.addExtension(
                        Extension.subjectAlternativeName,
                        false,
                        new GeneralNames(hosts.stream()
                                .map(host -> new GeneralName(
                                        IPAddress.isValid(host) ? GeneralName.iPAddress : GeneralName.dNSName, host))
                                .toArray(GeneralName[]::new)));
            }
            return new JcaX509CertificateConverter()
                    .getCertificate(
                            builder.build(new JcaContentSignerBuilder(kind.signature).build(keys.getPrivate())));
        } catch (IOException | GeneralSecurityException | OperatorCreationException e) {
            throw new AssertionError(e);
        }
    }
}
