package dev.blockvine.trust.internal.x509;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Der;
import dev.blockvine.proto.internal.InvalidDataException;
import java.math.BigInteger;
import java.security.Principal;
import java.security.PublicKey;
import java.security.SignatureException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.CertificateNotYetValidException;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.Date;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.stream.Collectors;
import javax.naming.ldap.Rdn;
import javax.security.auth.x500.X500Principal;
import org.jspecify.annotations.Nullable;

/** Presents to Java code a certificate that Go accepts and the JDK refuses, such as one with an empty subject. */
final class JavaCertificate extends X509Certificate {
    private static final long serialVersionUID = 1L;
    private static final int KEY_USAGES = 9;

    private final transient Certificate parsed;
    private final transient PublicKey key;

    JavaCertificate(Certificate parsed, PublicKey key) {
        this.parsed = parsed;
        this.key = key;
    }

    @Override
    public byte[] getEncoded() {
        return parsed.der().toByteArray();
    }

    @Override
    public PublicKey getPublicKey() {
        return key;
    }

    @Override
    public void verify(PublicKey issuer) throws SignatureException {
        try {
            if (parsed.signature().isBy(SubjectKey.read(new DerReader(ByteString.copyFrom(issuer.getEncoded()))))) {
                return;
            }
        } catch (InvalidDataException unusableKey) {
            // A key that does not parse cannot have signed the certificate.
        }
        throw new SignatureException("That key has not signed the certificate of " + parsed);
    }

    @Override
    public void verify(PublicKey issuer, String provider) throws SignatureException {
        verify(issuer);
    }

    @Override
    public void checkValidity() throws CertificateExpiredException, CertificateNotYetValidException {
        checkValidity(Date.from(Instant.now()));
    }

    @Override
    public void checkValidity(Date date) throws CertificateExpiredException, CertificateNotYetValidException {
        if (date.toInstant().isAfter(parsed.notAfter())) {
            throw new CertificateExpiredException("It expired at " + parsed.notAfter());
        }
        if (date.toInstant().isBefore(parsed.notBefore())) {
            throw new CertificateNotYetValidException("It is valid from " + parsed.notBefore());
        }
    }

    @Override
    public int getVersion() {
        return parsed.version();
    }

    @Override
    public BigInteger getSerialNumber() {
        return parsed.serial();
    }

    @Override
    public X500Principal getIssuerX500Principal() {
        return principal(parsed.issuer());
    }

    @Override
    public X500Principal getSubjectX500Principal() {
        return principal(parsed.subject());
    }

    @Override
    @SuppressWarnings("deprecation")
    public Principal getIssuerDN() {
        return getIssuerX500Principal();
    }

    @Override
    @SuppressWarnings("deprecation")
    public Principal getSubjectDN() {
        return getSubjectX500Principal();
    }

    @Override
    public Date getNotBefore() {
        return Date.from(parsed.notBefore());
    }

    @Override
    public Date getNotAfter() {
        return Date.from(parsed.notAfter());
    }

    @Override
    public byte[] getTBSCertificate() {
        return parsed.signedPart().toByteArray();
    }

    @Override
    public byte[] getSignature() {
        return parsed.signature().value().toByteArray();
    }

    @Override
    public String getSigAlgName() {
        return getSigAlgOID();
    }

    @Override
    public String getSigAlgOID() {
        return parsed.signature().algorithm().oid();
    }

    @Override
    public byte @Nullable [] getSigAlgParams() {
        AlgorithmId algorithm = parsed.signature().algorithm();
        return algorithm.hasNoParameters() ? null : algorithm.parameters().toByteArray();
    }

    /** Returns null, because Go ignores the unique IDs. */
    @Override
    public boolean @Nullable [] getIssuerUniqueID() {
        return null;
    }

    @Override
    public boolean @Nullable [] getSubjectUniqueID() {
        return null;
    }

    @Override
    public boolean @Nullable [] getKeyUsage() {
        ByteString bits = parsed.extensions().keyUsage;
        if (bits == null) {
            return null;
        }
        boolean[] usages = new boolean[KEY_USAGES];
        for (int i = 0; i < Math.min(KEY_USAGES, bits.size() * Byte.SIZE); i++) {
            usages[i] = (bits.byteAt(i / Byte.SIZE) & (0x80 >> (i % Byte.SIZE))) != 0;
        }
        return usages;
    }

    @Override
    public int getBasicConstraints() {
        return parsed.isAuthority() ? (int) Math.min(parsed.extensions().maxPathLength, Integer.MAX_VALUE) : -1;
    }

    @Override
    public boolean hasUnsupportedCriticalExtension() {
        return parsed.extensions().unhandledCritical != null;
    }

    @Override
    public Set<String> getCriticalExtensionOIDs() {
        return extensionOids(true);
    }

    @Override
    public Set<String> getNonCriticalExtensionOIDs() {
        return extensionOids(false);
    }

    @Override
    public byte @Nullable [] getExtensionValue(String oid) {
        Extensions.Extension extension = parsed.extensions().byOid.get(oid);
        return extension == null ? null : Der.octets(extension.value()).toByteArray();
    }

    @Override
    public String toString() {
        return "X.509 certificate of " + parsed;
    }

    private Set<String> extensionOids(boolean critical) {
        return parsed.extensions().byOid.values().stream()
                .filter(extension -> extension.isCritical() == critical)
                .map(Extensions.Extension::oid)
                .collect(Collectors.toCollection(LinkedHashSet::new));
    }

    /** Converts a name for the JDK. If the JDK refuses the name, the result has only its common name. */
    private static X500Principal principal(DistinguishedName name) {
        try {
            return new X500Principal(name.encoded().toByteArray());
        } catch (IllegalArgumentException refused) {
            return new X500Principal("CN=" + Rdn.escapeValue(name.commonName()));
        }
    }
}
