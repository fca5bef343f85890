package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.x509.Certificate;
import dev.blockvine.trust.internal.x509.ChainBuilder;
import dev.blockvine.trust.internal.x509.Purpose;
import dev.blockvine.trust.internal.x509.RevocationList;
import dev.blockvine.trust.internal.x509.SubjectKey;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;

/** Holds an MSP's certificate authorities and revocation lists, and judges chains as Fabric does. */
final class Authorities {
    /**
     * Matches one dot-separated part of a host name. Older versions of Go treated a common name
     * made of such parts as a host name.
     */
    private static final Pattern HOST_LABEL = Pattern.compile("[\\w:][\\w:-]*");

    private final List<Certificate> roots;
    private final List<Certificate> intermediates;
    private final List<RevocationList> revocations;
    private final ChainBuilder builder;

    /** The authorities that have issued a listed intermediate, and so may not issue identities. */
    private final Set<Certificate> inner = new HashSet<>();

    private Authorities(List<Certificate> roots, List<Certificate> intermediates, List<RevocationList> revocations) {
        this.roots = roots;
        this.intermediates = intermediates;
        this.revocations = revocations;
        this.builder = new ChainBuilder(roots, intermediates);
    }

    /**
     * Loads the authorities that issue identities. Each certificate is kept with its signature in
     * the {@code LowS} form.
     */
    static Authorities ofIdentities(FabricMSPConfig config, List<RevocationList> revocations)
            throws InvalidDataException {
        if (config.getRootCertsCount() == 0) {
            throw new InvalidDataException("it has no root certificate");
        }
        Authorities given = new Authorities(
                Certificate.inEach(config.getRootCertsList()),
                Certificate.inEach(config.getIntermediateCertsList()),
                revocations);
        return new Authorities(given.canonical(given.roots), given.canonical(given.intermediates), revocations)
                .checked();
    }

    /** Checks the TLS authorities. The MSP's revocation lists apply to them too. */
    static void checkTls(FabricMSPConfig config, List<RevocationList> revocations) throws InvalidDataException {
        new Authorities(
                        Certificate.inEach(config.getTlsRootCertsList()),
                        Certificate.inEach(config.getTlsIntermediateCertsList()),
                        revocations)
                .checked();
    }

    private Authorities checked() throws InvalidDataException {
        for (Certificate authority : all().toList()) {
            if (!authority.isAuthority() || authority.keyId().isEmpty()) {
                throw new InvalidDataException(
                        "its CA " + authority + " lacks the CA flag or a Subject Key Identifier");
            }
            List<Certificate> chain = onlyChain(builder, authority);
            if (chain.size() > 1) {
                checkNotRevoked(chain);
            }
            inner.addAll(chain.subList(1, chain.size()));
        }
        return this;
    }

    Stream<Certificate> all() {
        return Stream.concat(roots.stream(), intermediates.stream());
    }

    private List<Certificate> canonical(List<Certificate> certificates) throws InvalidDataException {
        List<Certificate> canonical = new ArrayList<>();
        for (Certificate certificate : certificates) {
            canonical.add(canonical(certificate));
        }
        return canonical;
    }

    /**
     * Returns the certificate as Fabric holds it, with any ECDSA signature in the {@code LowS}
     * form. The conversion needs the issuer's curve, so a certificate with an ECDSA signature must
     * have a chain to a root. A certificate with another kind of signature is returned unchanged,
     * and its chain is not checked.
     */
    Certificate canonical(Certificate certificate) throws InvalidDataException {
        if (certificate.key().type() == SubjectKey.Type.OTHER) {
            throw new InvalidDataException("the key of " + certificate + " is not ECDSA, Ed25519 or RSA");
        }
        if (!certificate.hasEcdsaSignature()) {
            return certificate;
        }
        if (certificate.isAuthority() && certificate.isSignedBy(certificate)) {
            Certificate low = certificate.withLowS(certificate);
            return onlyChain(new ChainBuilder(List.of(low), List.of()), low).get(0);
        }
        List<Certificate> chain = onlyChain(builder, certificate);
        if (chain.size() < 2) {
            throw new InvalidDataException(
                    "its root " + certificate + " is not self-signed by a key that may sign certificates");
        }
        return certificate.withLowS(chain.get(1));
    }

    /**
     * Returns the chain from an identity's certificate to its root, and throws unless there is
     * exactly one. The certificate must already have gone through {@link #canonical(Certificate)}.
     */
    List<Certificate> chainOf(Certificate leaf) throws InvalidDataException {
        if (leaf.isAuthority()) {
            throw new InvalidDataException("a CA's certificate cannot be an identity");
        }
        List<Certificate> chain = onlyChain(builder, leaf);
        if (inner.contains(chain.get(1))) {
            throw new InvalidDataException("its issuer has intermediates, and only they may issue identities");
        }
        return chain;
    }

    /**
     * Returns the chain from an organisational unit's authority to its root. A certificate belongs
     * to the unit only if it was issued through exactly that chain.
     */
    List<Certificate> chainOfUnit(ByteString pem) throws InvalidDataException {
        Certificate named = Certificate.inPem(pem);
        try {
            named = canonical(named);
        } catch (InvalidDataException e) {
            throw new InvalidDataException("a unit names a certificate that is none of its authorities: " + e.reason());
        }
        if (roots.contains(named)) {
            return List.of(named);
        }
        if (!intermediates.contains(named) || inner.contains(named)) {
            throw new InvalidDataException(
                    "a unit names a certificate that is none of its authorities that issue identities");
        }
        return onlyChain(builder, named);
    }

    void checkNotRevoked(List<Certificate> chain) throws InvalidDataException {
        if (isRevoked(chain.get(0), chain.get(1))) {
            throw new InvalidDataException("the certificate of " + chain.get(0) + " has been revoked");
        }
    }

    boolean isRevoked(Certificate certificate, Certificate issuer) throws InvalidDataException {
        for (RevocationList list : revocations) {
            if (list.revokes(certificate, issuer)) {
                return true;
            }
        }
        return false;
    }

    /**
     * Returns a certificate's chain to a root, and throws unless there is exactly one. The chain is
     * judged as of one second after the certificate became valid, so that the answer never changes
     * with time.
     */
    private static List<Certificate> onlyChain(ChainBuilder builder, Certificate certificate)
            throws InvalidDataException {
        List<List<Certificate>> chains =
                builder.chains(certificate, certificate.notBefore().plusSeconds(1), Purpose.SERVER_AUTH);
        if (chains.size() > 1) {
            throw new InvalidDataException("the certificate of " + certificate + " has more than one chain to a root");
        }
        List<Certificate> chain = chains.get(0);
        if (!certificate.hasAltNames()
                && looksLikeHost(certificate.subject().commonName())
                && chain.stream().skip(1).anyMatch(Certificate::hasNameConstraints)) {
            throw new InvalidDataException("the certificate of " + certificate
                    + " needs alternative names, as a CA above it has name constraints");
        }
        return chain;
    }

    private static boolean looksLikeHost(String name) {
        String host = name.endsWith(".") ? name.substring(0, name.length() - 1) : name;
        String[] labels = host.split("\\.", -1);
        return Arrays.stream(labels).skip(labels[0].equals("*") ? 1 : 0).allMatch(HOST_LABEL.asMatchPredicate());
    }
}
