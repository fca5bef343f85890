package dev.blockvine.trust.internal.msp;

import com.github.benmanes.caffeine.cache.Cache;
import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.crypto.Pem;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/** One organisation's rules for which certificates are its members, and in what role. */
public final class Msp {
    private static final int MAX_CACHED_MEMBERS = 10_000;

    private final String id;
    private final Authorities authorities;
    private final SignatureScheme.HashFamily hashFamily;
    private final Set<ByteString> admins = new HashSet<>();
    private final List<Unit> requiredUnits = new ArrayList<>();
    private final Map<MSPRoleType, Unit> nodeUnits = new EnumMap<>(MSPRoleType.class);
    private final boolean usesNodeUnits;
    private final List<X509Certificate> tlsAuthorities;
    private final KnownCertificates known;
    private final Cache<ByteString, Credential> members = Caches.bounded(MAX_CACHED_MEMBERS);

    /** An organisational unit and, unless empty, the fingerprint of the CA that must have issued the certificate. */
    private record Unit(String name, ByteString issuer) {
        static Unit of(FabricOUIdentifier entry) throws InvalidDataException {
            ByteString pem = entry.getCertificate();
            return new Unit(
                    entry.getOrganizationalUnitIdentifier(),
                    pem.isEmpty()
                            ? pem
                            : Identity.fingerprint(Pem.certificates(pem).get(0)));
        }

        boolean holds(List<String> units, ByteString issuedBy) {
            return units.contains(name) && (issuer.isEmpty() || issuer.equals(issuedBy));
        }
    }

    Msp(FabricMSPConfig config) throws InvalidDataException {
        id = config.getName();
        if (id.isEmpty()) {
            throw new InvalidDataException("it has no MSP ID");
        }
        List<X509CRL> lists = new ArrayList<>();
        for (ByteString list : config.getRevocationListList()) {
            lists.add(Pem.revocationList(list));
        }
        authorities = new Authorities(
                certificates(config.getRootCertsList()), certificates(config.getIntermediateCertsList()), lists);
        known = new KnownCertificates(config, authorities);
        hashFamily = config.getCryptoConfig().getSignatureHashFamily().equals("SHA3")
                ? SignatureScheme.HashFamily.SHA3
                : SignatureScheme.HashFamily.SHA2;
        for (X509Certificate admin : certificates(config.getAdminsList())) {
            admins.add(Identity.fingerprint(admin));
        }
        for (FabricOUIdentifier unit : config.getOrganizationalUnitIdentifiersList()) {
            requiredUnits.add(Unit.of(unit));
        }
        FabricNodeOUs nodes = config.getFabricNodeOus();
        usesNodeUnits = nodes.getEnable();
        addNodeUnit(MSPRoleType.CLIENT, nodes.getClientOuIdentifier());
        addNodeUnit(MSPRoleType.PEER, nodes.getPeerOuIdentifier());
        addNodeUnit(MSPRoleType.ADMIN, nodes.getAdminOuIdentifier());
        addNodeUnit(MSPRoleType.ORDERER, nodes.getOrdererOuIdentifier());
        tlsAuthorities = certificates(
                Stream.concat(config.getTlsRootCertsList().stream(), config.getTlsIntermediateCertsList().stream())
                        .toList());
    }

    public String id() {
        return id;
    }

    /** The roots and intermediates of the organisation's TLS certificates. */
    public List<X509Certificate> tlsAuthorities() {
        return tlsAuthorities;
    }

    public boolean hasAdmins() {
        return !admins.isEmpty() || nodeUnits.containsKey(MSPRoleType.ADMIN);
    }

    public Credential validate(Identity identity) throws InvalidDataException {
        Credential cached = members.getIfPresent(identity.bytes());
        if (cached != null) {
            return cached;
        }
        try {
            if (!identity.mspId().equals(id)) {
                throw new InvalidDataException("it names another MSP");
            }
            List<X509Certificate> chain = authorities.chainOf(identity.certificate());
            Credential credential =
                    new Credential(identity, chain, rolesOf(identity, Identity.fingerprint(chain.get(0))), hashFamily);
            members.put(identity.bytes(), credential);
            return credential;
        } catch (InvalidDataException e) {
            throw new InvalidDataException(identity + " is no valid member of " + id + ": " + e.reason());
        }
    }

    /** The certificate, in PEM, that a Fabric-X creator names by that ID. */
    public ByteString knownCertificate(String certificateId) throws InvalidDataException {
        return known.find(certificateId)
                .orElseThrow(() -> new InvalidDataException("the certificate ID \"" + Text.safe(certificateId)
                        + "\" is that of no valid certificate among the known ones of " + id));
    }

    /** True if the list would count here: one of this MSP's authorities has issued it. */
    public boolean heeds(X509CRL list) {
        return authorities.hasIssued(list);
    }

    /** True if this MSP lists as revoked a certificate that another definition of it has accepted. */
    public boolean hasRevoked(Credential credential) {
        return authorities.isRevoked(
                credential.identity().certificate(), credential.chain().get(0));
    }

    private Set<MSPRoleType> rolesOf(Identity identity, ByteString issuer) throws InvalidDataException {
        List<String> units = Names.units(identity.certificate());
        if (!requiredUnits.isEmpty() && requiredUnits.stream().noneMatch(unit -> unit.holds(units, issuer))) {
            throw new InvalidDataException("it has none of the MSP's organisational units");
        }
        Set<MSPRoleType> roles = EnumSet.noneOf(MSPRoleType.class);
        nodeUnits.forEach((role, unit) -> {
            if (unit.holds(units, issuer)) {
                roles.add(role);
            }
        });
        long named = nodeUnits.values().stream()
                .map(Unit::name)
                .distinct()
                .filter(units::contains)
                .count();
        if (usesNodeUnits && (named != 1 || roles.isEmpty())) {
            throw new InvalidDataException("it needs exactly one of the client, peer, admin and orderer units");
        }
        roles.add(MSPRoleType.MEMBER);
        if (admins.contains(identity.fingerprint())) {
            roles.add(MSPRoleType.ADMIN);
        }
        return Collections.unmodifiableSet(roles);
    }

    private void addNodeUnit(MSPRoleType role, FabricOUIdentifier entry) throws InvalidDataException {
        if (usesNodeUnits && !entry.getOrganizationalUnitIdentifier().isEmpty()) {
            nodeUnits.put(role, Unit.of(entry));
        }
    }

    private static List<X509Certificate> certificates(List<ByteString> pems) throws InvalidDataException {
        List<X509Certificate> certificates = new ArrayList<>();
        for (ByteString pem : pems) {
            certificates.addAll(Pem.certificates(pem));
        }
        return List.copyOf(certificates);
    }
}
