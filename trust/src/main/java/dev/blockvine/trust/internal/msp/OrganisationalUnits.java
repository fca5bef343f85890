package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.x509.Certificate;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.FabricNodeOUs;
import org.hyperledger.fabric.protos.msp.FabricOUIdentifier;

/**
 * An MSP's rules about the organisational units (OUs) in its members' certificates. The MSP may
 * require every member to have one of certain OUs. It may also have <em>node OUs</em>, each of
 * which gives the members that have it a role: client, peer, admin or orderer.
 */
final class OrganisationalUnits {
    private final List<Unit> required = new ArrayList<>();

    /**
     * The node OU of each role. If two roles have the same OU name, the later entry decides which
     * CA chain must have issued a certificate with that name.
     */
    private final Map<MSPRoleType, Unit> byRole = new LinkedHashMap<>();

    private final boolean usesNodeUnits;

    /**
     * One organisational unit.
     * @param issuers the chain that must have issued the unit's members, or an empty list if any
     * chain will do
     */
    private record Unit(String name, List<Certificate> issuers) {}

    OrganisationalUnits(FabricMSPConfig config, MspVersion version, Authorities authorities)
            throws InvalidDataException {
        for (FabricOUIdentifier unit : config.getOrganizationalUnitIdentifiersList()) {
            required.add(
                    new Unit(unit.getOrganizationalUnitIdentifier(), authorities.chainOfUnit(unit.getCertificate())));
        }
        FabricNodeOUs nodes = config.getFabricNodeOus();
        Map<MSPRoleType, FabricOUIdentifier> given = new LinkedHashMap<>();
        if (version.isAtLeast(MspVersion.V1_4_3)) {
            putIf(given, nodes.hasClientOuIdentifier(), MSPRoleType.CLIENT, nodes.getClientOuIdentifier());
            putIf(given, nodes.hasPeerOuIdentifier(), MSPRoleType.PEER, nodes.getPeerOuIdentifier());
            putIf(given, nodes.hasAdminOuIdentifier(), MSPRoleType.ADMIN, nodes.getAdminOuIdentifier());
            putIf(given, nodes.hasOrdererOuIdentifier(), MSPRoleType.ORDERER, nodes.getOrdererOuIdentifier());
        } else if (version.isAtLeast(MspVersion.V1_1) && config.hasFabricNodeOus()) {
            given.put(MSPRoleType.PEER, nodes.getPeerOuIdentifier());
            given.put(MSPRoleType.CLIENT, nodes.getClientOuIdentifier());
            if (given.values().stream()
                    .anyMatch(unit -> unit.getOrganizationalUnitIdentifier().isEmpty())) {
                throw new InvalidDataException(
                        "below the channel capability V1_4_3, NodeOUs need a client and a peer unit");
            }
        }
        // The CA certificate of each node OU is checked even if node OUs are switched off.
        for (Map.Entry<MSPRoleType, FabricOUIdentifier> entry : given.entrySet()) {
            ByteString pem = entry.getValue().getCertificate();
            byRole.put(
                    entry.getKey(),
                    new Unit(
                            entry.getValue().getOrganizationalUnitIdentifier(),
                            pem.isEmpty() ? List.of() : authorities.chainOfUnit(pem)));
        }
        usesNodeUnits = nodes.getEnable() && !byRole.isEmpty();
    }

    private static void putIf(
            Map<MSPRoleType, FabricOUIdentifier> units, boolean isGiven, MSPRoleType role, FabricOUIdentifier unit) {
        if (isGiven) {
            units.put(role, unit);
        }
    }

    boolean usesNodeUnits() {
        return usesNodeUnits;
    }

    boolean hasAdminUnit() {
        return usesNodeUnits && byRole.containsKey(MSPRoleType.ADMIN);
    }

    /** Returns the roles whose OUs the certificate names, regardless of its issuer. */
    Set<MSPRoleType> rolesOf(Certificate certificate) {
        Set<MSPRoleType> roles = EnumSet.noneOf(MSPRoleType.class);
        byRole.forEach((role, unit) -> {
            if (usesNodeUnits && certificate.subject().units().contains(unit.name)) {
                roles.add(role);
            }
        });
        return roles;
    }

    /**
     * Checks that a certificate has one of the required OUs, if there are any, and exactly one node
     * OU, if node OUs are switched on.
     * @param chain the member's chain, starting with its own certificate
     */
    void check(List<Certificate> chain) throws InvalidDataException {
        List<String> names = chain.get(0).subject().units();
        List<Certificate> issuers = chain.subList(1, chain.size());
        if (!required.isEmpty()
                && required.stream().noneMatch(unit -> names.contains(unit.name) && unit.issuers.equals(issuers))) {
            throw new InvalidDataException("it has none of the MSP's organisational units");
        }
        Map<String, Unit> byName = new HashMap<>();
        byRole.values().forEach(unit -> byName.put(unit.name, unit));
        List<Unit> held = names.stream()
                .flatMap(name -> Stream.ofNullable(byName.get(name)))
                .toList();
        if (usesNodeUnits && held.size() != 1) {
            throw new InvalidDataException(
                    "it needs exactly one of the client, peer, admin and orderer units, and that only once");
        }
        if (usesNodeUnits
                && !held.get(0).issuers.isEmpty()
                && !held.get(0).issuers.equals(issuers)) {
            throw new InvalidDataException(
                    "its unit " + Text.safe(held.get(0).name) + " belongs to another CA of the MSP");
        }
    }
}
