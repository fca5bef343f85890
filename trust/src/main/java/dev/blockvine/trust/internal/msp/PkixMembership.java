package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.crypto.LowS;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import dev.blockvine.trust.internal.x509.Pem;
import java.security.cert.X509CRL;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumMap;
import java.util.EnumSet;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/** Loads an MSP and judges its members under {@link RuleSet#VERSION_1}. */
final class PkixMembership implements Membership {
    private final PkixAuthorities authorities;
    private final SignatureScheme.HashFamily hashFamily;
    private final Set<ByteString> admins = new HashSet<>();
    private final List<Unit> requiredUnits = new ArrayList<>();
    private final Map<MSPRoleType, Unit> nodeUnits = new EnumMap<>(MSPRoleType.class);
    private final boolean usesNodeUnits;

    /**
     * An organisational unit.
     * @param issuer the fingerprint of the CA that must have issued the unit's members, or no bytes
     * if any CA will do
     */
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

    PkixMembership(FabricMSPConfig config) throws InvalidDataException {
        List<X509CRL> lists = new ArrayList<>();
        for (ByteString list : config.getRevocationListList()) {
            lists.add(Pem.revocationList(list));
        }
        authorities = new PkixAuthorities(
                certificates(config.getRootCertsList()), certificates(config.getIntermediateCertsList()), lists);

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
        certificates(config.getTlsRootCertsList());
        certificates(config.getTlsIntermediateCertsList());
    }

    @Override
    public ValidatedIdentity validate(Identity identity) throws InvalidDataException {
        List<X509Certificate> chain = authorities.chainOf(identity.certificate());
        return new ValidatedIdentity(
                identity,
                identity.fingerprint(),
                chain,
                hashOf(chain),
                SubjectNames.units(identity.certificate()),
                rolesOf(identity, Identity.fingerprint(chain.get(0))),
                hashFamily);
    }

    @Override
    public Optional<ValidatedIdentity> recognise(Identity identity) {
        return Optional.empty();
    }

    @Override
    public ByteString canonical(ByteString pem) throws InvalidDataException {
        X509Certificate certificate = Pem.certificates(pem).get(0);
        return LowS.normalise(certificate, authorities.chainOf(certificate).get(0));
    }

    @Override
    public boolean hasIssued(Identity identity) {
        return !authorities.issuersOf(identity.certificate()).isEmpty();
    }

    @Override
    public Optional<String> whyNobodyIsValid() {
        return Optional.empty();
    }

    @Override
    public boolean hasAdmins() {
        return !admins.isEmpty() || nodeUnits.containsKey(MSPRoleType.ADMIN);
    }

    @Override
    public boolean heeds(ByteString revocationList) {
        try {
            return authorities.hasIssued(Pem.revocationList(revocationList));
        } catch (InvalidDataException unusable) {
            return false;
        }
    }

    @Override
    public boolean hasRevoked(ValidatedIdentity validated) {
        return authorities.isRevoked(
                validated.identity().certificate(), validated.chain().get(0));
    }

    /**
     * Returns the hash of a chain, or no bytes if Bouncy Castle cannot encode the chain again. In that case, the chain
     * matches no organisational unit in a policy.
     */
    private static ByteString hashOf(List<X509Certificate> chain) {
        try {
            return Hashes.sha256(IntStream.range(0, chain.size())
                    .mapToObj(i -> LowS.normalise(chain.get(i), chain.get(Math.min(i + 1, chain.size() - 1))))
                    .toList());
        } catch (IllegalArgumentException | IllegalStateException unwritable) {
            return ByteString.EMPTY;
        }
    }

    private Set<MSPRoleType> rolesOf(Identity identity, ByteString issuer) throws InvalidDataException {
        List<String> units = SubjectNames.units(identity.certificate());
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
