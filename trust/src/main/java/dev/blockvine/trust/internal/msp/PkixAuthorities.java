package dev.blockvine.trust.internal.msp;

import dev.blockvine.proto.internal.InvalidDataException;
import java.security.GeneralSecurityException;
import java.security.cert.CertPathValidator;
import java.security.cert.CertificateFactory;
import java.security.cert.PKIXParameters;
import java.security.cert.TrustAnchor;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Date;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.bouncycastle.asn1.ASN1OctetString;
import org.bouncycastle.asn1.x509.AuthorityKeyIdentifier;
import org.bouncycastle.asn1.x509.Extension;
import org.bouncycastle.asn1.x509.SubjectKeyIdentifier;

/** Holds an MSP's certificate authorities and revocation lists, and judges chains under {@link RuleSet#VERSION_1}. */
final class PkixAuthorities {
    static final int MAX_AUTHORITIES = 64;

    /** The chain of each authority, from that authority to its root. */
    private final Map<X509Certificate, List<X509Certificate>> chains = new LinkedHashMap<>();

    private final Set<X509Certificate> withIntermediates = new HashSet<>();
    private final Map<X509Certificate, List<X509CRL>> revocations = new HashMap<>();

    PkixAuthorities(List<X509Certificate> roots, List<X509Certificate> intermediates, List<X509CRL> lists)
            throws InvalidDataException {
        if (roots.isEmpty()) {
            throw new InvalidDataException("it has no root certificate");
        }
        if (roots.size() + intermediates.size() > MAX_AUTHORITIES) {
            throw new InvalidDataException("it has more than " + MAX_AUTHORITIES + " certificate authorities");
        }
        for (X509Certificate root : roots) {
            add(root, List.of(), lists);
        }
        List<X509Certificate> waiting = new ArrayList<>(new LinkedHashSet<>(intermediates));
        waiting.removeAll(roots);
        while (!waiting.isEmpty()) {
            X509Certificate next = waiting.stream()
                    .filter(certificate -> !issuersOf(certificate).isEmpty())
                    .findFirst()
                    .orElseThrow(() -> new InvalidDataException("its intermediate "
                            + SubjectNames.commonName(waiting.get(0)) + " has no valid chain to a root"));
            List<X509Certificate> above = onlyChain(next);
            checkNotRevoked(next, above);
            withIntermediates.add(above.get(0));
            add(next, above, lists);
            waiting.remove(next);
        }
    }

    List<X509Certificate> all() {
        return List.copyOf(chains.keySet());
    }

    /**
     * Returns the chain from the leaf's issuer to a root, and throws unless there is exactly one.
     */
    List<X509Certificate> chainOf(X509Certificate leaf) throws InvalidDataException {
        if (leaf.getBasicConstraints() >= 0) {
            throw new InvalidDataException("a CA's certificate cannot be an identity");
        }
        List<X509Certificate> chain = onlyChain(leaf);
        if (withIntermediates.contains(chain.get(0))) {
            throw new InvalidDataException("its issuer has intermediates, and only they may issue identities");
        }
        checkNotRevoked(leaf, chain);
        return chain;
    }

    boolean hasIssued(X509CRL list) {
        return chains.keySet().stream()
                .anyMatch(authority -> isIssuedBy(
                        list, authority, authority.getExtensionValue(Extension.subjectKeyIdentifier.getId())));
    }

    boolean isRevoked(X509Certificate certificate, X509Certificate issuer) {
        return revocations.getOrDefault(issuer, List.of()).stream()
                .anyMatch(list -> list.getRevokedCertificate(certificate.getSerialNumber()) != null);
    }

    private void checkNotRevoked(X509Certificate certificate, List<X509Certificate> chain) throws InvalidDataException {
        if (isRevoked(certificate, chain.get(0))) {
            throw new InvalidDataException(
                    "the certificate of " + SubjectNames.commonName(certificate) + " has been revoked");
        }
    }

    private void add(X509Certificate authority, List<X509Certificate> above, List<X509CRL> lists)
            throws InvalidDataException {
        byte[] keyId = authority.getExtensionValue(Extension.subjectKeyIdentifier.getId());
        if (authority.getBasicConstraints() < 0 || keyId == null) {
            throw new InvalidDataException(
                    "its CA " + SubjectNames.commonName(authority) + " lacks the CA flag or a Subject Key Identifier");
        }
        chains.put(authority, prepend(authority, above));
        revocations.put(
                authority,
                lists.stream()
                        .filter(list -> isIssuedBy(list, authority, keyId))
                        .toList());
    }

    private List<X509Certificate> onlyChain(X509Certificate certificate) throws InvalidDataException {
        List<List<X509Certificate>> found = issuersOf(certificate);
        if (found.size() != 1) {
            throw new InvalidDataException(
                    found.isEmpty()
                            ? "its certificate has no valid chain to a root of its MSP"
                            : "its certificate has more than one chain to a root of its MSP");
        }
        return found.get(0);
    }

    List<List<X509Certificate>> issuersOf(X509Certificate certificate) {
        return chains.values().stream()
                .filter(chain -> chain.get(0).getSubjectX500Principal().equals(certificate.getIssuerX500Principal())
                        && isValid(prepend(certificate, chain)))
                .toList();
    }

    /**
     * Validates a path as of one second after its first certificate became valid, so that time never changes the
     * answer.
     */
    private static boolean isValid(List<X509Certificate> path) {
        Date asOf = Date.from(path.get(0).getNotBefore().toInstant().plusSeconds(1));
        X509Certificate root = path.get(path.size() - 1);
        try {
            root.checkValidity(asOf);
            PKIXParameters rules = new PKIXParameters(Set.of(new TrustAnchor(root, null)));
            rules.setDate(asOf);
            rules.setRevocationEnabled(false);
            CertPathValidator.getInstance("PKIX")
                    .validate(
                            CertificateFactory.getInstance("X.509").generateCertPath(path.subList(0, path.size() - 1)),
                            rules);
            // PKIX ignores the path length limit of a trust anchor, so it is checked here.
            return path.size() - 2 <= root.getBasicConstraints();
        } catch (GeneralSecurityException e) {
            return false;
        }
    }

    private static boolean isIssuedBy(X509CRL list, X509Certificate authority, byte[] keyIdExtension) {
        byte[] named = list.getExtensionValue(Extension.authorityKeyIdentifier.getId());
        if (named == null) {
            return false;
        }
        try {
            list.verify(authority.getPublicKey());
            return Arrays.equals(
                    AuthorityKeyIdentifier.getInstance(
                                    ASN1OctetString.getInstance(named).getOctets())
                            .getKeyIdentifierOctets(),
                    SubjectKeyIdentifier.getInstance(
                                    ASN1OctetString.getInstance(keyIdExtension).getOctets())
                            .getKeyIdentifier());
        } catch (GeneralSecurityException | IllegalArgumentException e) {
            return false;
        }
    }

    private static List<X509Certificate> prepend(X509Certificate first, List<X509Certificate> rest) {
        return Stream.concat(Stream.of(first), rest.stream()).toList();
    }
}
