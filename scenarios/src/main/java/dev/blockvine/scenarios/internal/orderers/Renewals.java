package dev.blockvine.scenarios.internal.orderers;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.IssuedCertificate;
import dev.blockvine.trust.internal.provision.KeySigner;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.math.BigInteger;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyPair;
import java.security.PublicKey;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Date;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.bouncycastle.asn1.x509.SubjectPublicKeyInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cert.X509v3CertificateBuilder;

/**
 * Renews certificates as re-enrolment with a CA does. The key, names and extensions stay the same, and the serial
 * number and expiry time are new.
 */
public final class Renewals {
    private Renewals() {}

    /**
     * Returns a renewed copy of the certificate {@code old}, which expires at {@code notAfter}.
     *
     * @param authority the issuer of {@code old}, which must have an ECDSA key
     */
    public static X509Certificate renew(X509Certificate old, IssuedCertificate authority, Instant notAfter) {
        return reissue(old, old.getPublicKey(), authority, notAfter);
    }

    private static X509Certificate reissue(
            X509Certificate old, PublicKey key, IssuedCertificate authority, Instant notAfter) {
        try {
            X509CertificateHolder template =
                    new X509CertificateHolder(Pem.der(old).toByteArray());
            X509v3CertificateBuilder renewed = new X509v3CertificateBuilder(
                    template.getIssuer(),
                    template.getSerialNumber().add(BigInteger.ONE),
                    template.getNotBefore(),
                    Date.from(notAfter),
                    template.getSubject(),
                    SubjectPublicKeyInfo.getInstance(key.getEncoded()));
            for (var id : template.getExtensions().getExtensionOIDs()) {
                renewed.addExtension(template.getExtension(id));
            }
            return Pem.certificate(ByteString.copyFrom(
                    renewed.build(new KeySigner(authority.keys())).getEncoded()));
        } catch (IOException | InvalidDataException e) {
            throw new IllegalArgumentException("Cannot renew " + old.getSubjectX500Principal(), e);
        }
    }

    /**
     * Returns a renewed TLS certificate for the node whose MSP folder, in {@code cryptogen}'s layout, is {@code msp}.
     * It changes no file.
     */
    public static X509Certificate renewTls(Path msp, Instant notAfter) throws IOException {
        return renew(read(tlsFile(msp)), authority(msp, "tlsca"), notAfter);
    }

    /** Returns a renewed signing certificate, in the same way as {@link #renewTls}. */
    public static X509Certificate renewSigning(Path msp, Instant notAfter) throws IOException {
        return renew(read(certificateIn(msp.resolve("signcerts"))), authority(msp, "ca"), notAfter);
    }

    /** Renews both certificates of a node in their files. */
    public static void renewFiles(Path msp, Instant notAfter) throws IOException {
        Files.write(tlsFile(msp), Pem.encode(renewTls(msp, notAfter)).toByteArray());
        Files.write(
                certificateIn(msp.resolve("signcerts")),
                Pem.encode(renewSigning(msp, notAfter)).toByteArray());
    }

    /** Gives a node a new TLS key, and a certificate for it with the same names. */
    public static void replaceTlsKey(Path msp) throws IOException {
        IssuedCertificate rotated =
                withNewTlsKey(msp, read(tlsFile(msp)).getSerialNumber().longValue());
        Files.write(tlsFile(msp), rotated.certificatePem().toByteArray());
        Files.write(tlsFile(msp).resolveSibling("server.key"), rotated.keyPem().toByteArray());
    }

    /**
     * Makes a new private key from the seed, and certifies it with the names in the node's TLS certificate. The node's
     * files are not changed.
     */
    public static IssuedCertificate withNewTlsKey(Path msp, long seed) throws IOException {
        X509Certificate old = read(tlsFile(msp));
        KeyPair keys = CertificateAuthority.root(
                        "unused",
                        CertificateAuthority.Terms.standard(
                                "unused",
                                KeyType.ECDSA_P256,
                                old.getNotBefore().toInstant(),
                                new SplittableRandom(seed)))
                .own()
                .keys();
        return new IssuedCertificate(
                "server",
                reissue(
                        old,
                        keys.getPublic(),
                        authority(msp, "tlsca"),
                        old.getNotAfter().toInstant()),
                keys);
    }

    private static Path tlsFile(Path msp) {
        return msp.resolveSibling("tls/server.crt");
    }

    private static IssuedCertificate authority(Path msp, String name) throws IOException {
        Path folder = msp.resolve("../../..").resolve(name).normalize();
        X509Certificate issuer = read(certificateIn(folder));
        return new IssuedCertificate(
                name,
                issuer,
                new KeyPair(issuer.getPublicKey(), KeyFiles.privateKey(folder.resolve("priv_sk"), name, issuer)));
    }

    private static X509Certificate read(Path file) {
        return KeyFiles.certificates(file, "the renewal").get(0);
    }

    private static Path certificateIn(Path folder) throws IOException {
        try (Stream<Path> files = Files.list(folder)) {
            return files.filter(file -> file.toString().endsWith("-cert.pem"))
                    .findFirst()
                    .orElseThrow();
        }
    }
}
