package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.MspVersion;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.hyperledger.fabric.protos.common.CombinedPrincipal;
import org.hyperledger.fabric.protos.common.MSPIdentityAnonymity;
import org.hyperledger.fabric.protos.common.MSPPrincipal;
import org.hyperledger.fabric.protos.common.MSPRole;
import org.hyperledger.fabric.protos.common.OrganizationUnit;

/**
 * Reads the principals of a channel's signature policies. A principal says who may sign: for
 * example, anyone with a given role in an organisation, or one particular identity.
 */
final class Principals {
    private final Organisations organisations;
    private final RuleSet rules;

    Principals(Organisations organisations) {
        this.organisations = organisations;
        this.rules = organisations.trust().rules();
    }

    /** Returns how deeply a policy's rules, and its combined principals, may nest. */
    int maxDepth() {
        return rules == RuleSet.FABRIC ? SignatureRule.MAX_DEPTH : SignatureRule.MAX_ORDERED_DEPTH;
    }

    /**
     * Returns a test for the signers that match a principal, or empty if no signer can match. An unreadable principal
     * gives empty too, because Fabric still loads a policy that has one.
     */
    Optional<Predicate<ValidatedIdentity>> read(MSPPrincipal principal) {
        try {
            return Optional.of(read(principal, 0));
        } catch (InvalidDataException matchesNobody) {
            return Optional.empty();
        }
    }

    private Predicate<ValidatedIdentity> read(MSPPrincipal principal, int depth) throws InvalidDataException {
        require(depth <= maxDepth());
        ByteString bytes = principal.getPrincipal();
        return switch (principal.getPrincipalClassification()) {
            case ROLE -> {
                MSPRole role = rules.parse(MSPRole.parser(), bytes, "a role");
                // Fabric grants the admin role to a certificate in the MSP's list of admins without
                // validating it. So that role can be matched whenever the MSP exists, even if it
                // has no valid members.
                require(
                        role.getRole() == MSPRole.MSPRoleType.ADMIN
                                ? organisations.all().containsKey(role.getMspIdentifier())
                                : organisations.hasMembers(role.getMspIdentifier()));
                yield signer -> signer.mspId().equals(role.getMspIdentifier())
                        && signer.roles().contains(role.getRole());
            }
            case IDENTITY -> identity(organisations.identity(bytes));
            case ORGANIZATION_UNIT -> {
                OrganizationUnit unit = rules.parse(OrganizationUnit.parser(), bytes, "a unit");
                require(organisations.hasMembers(unit.getMspIdentifier()));
                yield signer -> signer.mspId().equals(unit.getMspIdentifier())
                        && signer.isInUnit(unit.getOrganizationalUnitIdentifier(), unit.getCertifiersIdentifier());
            }
            case ANONYMITY -> {
                MSPIdentityAnonymity anonymity = rules.parse(MSPIdentityAnonymity.parser(), bytes, "an anonymity");
                require(knowsLaterKinds()
                        && anonymity.getAnonymityType() == MSPIdentityAnonymity.MSPIdentityAnonymityType.NOMINAL);
                yield signer -> true;
            }
            case COMBINED -> {
                List<Predicate<ValidatedIdentity>> parts = new ArrayList<>();
                for (MSPPrincipal part : rules.parse(CombinedPrincipal.parser(), bytes, "a combination")
                        .getPrincipalsList()) {
                    parts.add(read(part, depth + 1));
                }
                require(knowsLaterKinds() && !parts.isEmpty());
                yield signer -> parts.stream().allMatch(part -> part.test(signer));
            }
            case UNRECOGNIZED -> throw new InvalidDataException("it is of an unknown kind");
        };
    }

    private Predicate<ValidatedIdentity> identity(Identity named) throws InvalidDataException {
        if (rules == RuleSet.VERSION_1) {
            return signer -> signer.identity().isSameAs(named);
        }
        return organisations.validate(named)::isSameAs;
    }

    private boolean knowsLaterKinds() {
        return rules == RuleSet.VERSION_1 || organisations.version().isAtLeast(MspVersion.V1_3);
    }

    private static void require(boolean canMatch) throws InvalidDataException {
        if (!canMatch) {
            throw new InvalidDataException("it matches nobody");
        }
    }
}
