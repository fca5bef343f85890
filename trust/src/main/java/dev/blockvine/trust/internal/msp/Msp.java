package dev.blockvine.trust.internal.msp;

import com.github.benmanes.caffeine.cache.Cache;
import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.x509.Pem;
import dev.blockvine.trust.internal.x509.PemBlock;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;

/**
 * A membership service provider (MSP), which holds one organisation's rules for which certificates are its members, and
 * in what role.
 */
public final class Msp {
    private static final int MAX_CACHED_MEMBERS = 10_000;

    /** The JDK's names for the values of an MSP's {@code identity_identifier_hash_function}. */
    private static final Map<String, String> IDENTIFIER_HASHES = Map.of(
            "", "SHA-256", "SHA256", "SHA-256", "SHA384", "SHA-384", "SHA3_256", "SHA3-256", "SHA3_384", "SHA3-384");

    private final String id;
    private final Membership membership;
    private final List<X509Certificate> tlsAuthorities;
    private final KnownCertificates known;
    private final Cache<ByteString, ValidatedIdentity> members = Caches.bounded(MAX_CACHED_MEMBERS);

    Msp(FabricMSPConfig config, RuleSet rules, MspVersion version) throws InvalidDataException {
        id = config.getName();
        if (id.isEmpty()) {
            throw new InvalidDataException("it has no MSP ID");
        }
        membership = rules == RuleSet.FABRIC ? new FabricMembership(config, version) : new PkixMembership(config);
        known = new KnownCertificates(config, membership);
        tlsAuthorities = Stream.concat(
                        config.getTlsRootCertsList().stream(), config.getTlsIntermediateCertsList().stream())
                .flatMap(entry -> tlsCertificates(entry, rules).stream())
                .toList();
    }

    static String identifierHash(FabricMSPConfig config) throws InvalidDataException {
        String name = config.getCryptoConfig().getIdentityIdentifierHashFunction();
        String algorithm = IDENTIFIER_HASHES.get(name);
        if (algorithm == null) {
            throw new InvalidDataException("it names the unknown hash function \"" + Text.safe(name) + "\"");
        }
        return algorithm;
    }

    /**
     * Returns every certificate in one entry of the MSP's TLS authorities. An entry may hold
     * several, and TLS trusts them all. A certificate that the JDK cannot read is left out.
     */
    private static List<X509Certificate> tlsCertificates(ByteString entry, RuleSet rules) {
        try {
            if (rules == RuleSet.VERSION_1) {
                return Pem.certificates(entry);
            }
        } catch (InvalidDataException e) {
            throw new IllegalStateException("The entry has parsed before", e);
        }
        List<X509Certificate> certificates = new ArrayList<>();
        for (PemBlock block : PemBlock.all(entry)) {
            try {
                if (block.type().equals(Pem.CERTIFICATE)) {
                    certificates.add(Pem.certificate(block.der()));
                }
            } catch (InvalidDataException unreadable) {
                // Connections that need this authority will fail with their own error message.
            }
        }
        return certificates;
    }

    public String id() {
        return id;
    }

    /** Returns the root and intermediate authorities of the organisation's TLS certificates. */
    public List<X509Certificate> tlsAuthorities() {
        return tlsAuthorities;
    }

    /** Returns the reason if this MSP has loaded but refuses every identity, and otherwise empty. */
    public Optional<String> whyNobodyIsValid() {
        return membership.whyNobodyIsValid();
    }

    public boolean hasAdmins() {
        return membership.hasAdmins();
    }

    public ValidatedIdentity validate(Identity identity) throws InvalidDataException {
        ValidatedIdentity cached = members.getIfPresent(identity.bytes());
        if (cached != null) {
            return cached;
        }
        try {
            if (!identity.mspId().equals(id)) {
                throw new InvalidDataException("it names another MSP");
            }
            ValidatedIdentity validated = membership.validate(identity);
            members.put(identity.bytes(), validated);
            return validated;
        } catch (InvalidDataException e) {
            throw new InvalidDataException(identity + " is no valid member of " + id + ": " + e.reason());
        }
    }

    /** Returns true if the identity's issuer is one of this MSP's authorities, and has signed its certificate. */
    public boolean hasIssued(Identity identity) {
        return membership.hasIssued(identity);
    }

    /**
     * Returns the signer that Fabric's policies would see for an identity that {@link #validate}
     * has refused, if they would see one. Fabric still lets such a signer match the admin role if
     * the MSP lists its certificate as an admin. Despite its type, the result is not a valid
     * member.
     */
    public Optional<ValidatedIdentity> recognise(Identity identity) {
        return identity.mspId().equals(id) ? membership.recognise(identity) : Optional.empty();
    }

    /**
     * Returns the certificate, in PEM, that this MSP lists under the given ID. A Fabric-X
     * transaction may name its creator by such an ID.
     */
    public ByteString knownCertificate(String certificateId) throws InvalidDataException {
        return known.find(certificateId)
                .orElseThrow(() -> new InvalidDataException("the certificate ID \"" + Text.safe(certificateId)
                        + "\" is that of no valid certificate among the known ones of " + id));
    }

    /**
     * Returns true if one of this MSP's authorities has issued the revocation list, so that it would take effect here.
     */
    public boolean heeds(X509CRL list) {
        return membership.heeds(Pem.encode(list));
    }

    /**
     * Returns true if this MSP's revocation lists revoke the identity. The identity may have been
     * validated by another copy of the same MSP, such as the node's local one.
     */
    public boolean hasRevoked(ValidatedIdentity validated) {
        return membership.hasRevoked(validated);
    }

    /**
     * Returns the certificate in PEM, with any ECDSA signature in the low-S form, which is how a
     * Fabric peer presents its own certificate.
     */
    ByteString canonical(X509Certificate certificate) throws InvalidDataException {
        return Pem.encode(Pem.CERTIFICATE, membership.canonical(Pem.encode(certificate)));
    }
}
