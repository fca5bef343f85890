package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.trust.internal.msp.Credential;
import dev.blockvine.trust.internal.msp.Identity;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.Predicate;
import org.hyperledger.fabric.protos.common.CombinedPrincipal;
import org.hyperledger.fabric.protos.common.MSPIdentityAnonymity;
import org.hyperledger.fabric.protos.common.MSPPrincipal;
import org.hyperledger.fabric.protos.common.MSPRole;
import org.hyperledger.fabric.protos.common.OrganizationUnit;
import org.hyperledger.fabric.protos.common.SignaturePolicy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;

/** A signature policy, evaluated as Fabric does: in order, greedily, and without going back. */
final class SignatureRule implements AccessPolicy {
    static final int MAX_DEPTH = 32;

    private final Step root;

    /** Marks in {@code used} the signers that it takes, and leaves it as it was if it fails. */
    private interface Step {
        boolean take(List<Credential> signers, BitSet used);
    }

    SignatureRule(SignaturePolicyEnvelope policy, Creators creators) throws InvalidDataException {
        if (policy.getVersion() != 0) {
            throw new InvalidDataException("it has the unknown version " + policy.getVersion());
        }
        List<Predicate<Credential>> principals = new ArrayList<>();
        for (MSPPrincipal principal : policy.getIdentitiesList()) {
            principals.add(principal(principal, creators, 0));
        }
        root = step(policy.getRule(), principals, 0);
    }

    @Override
    public boolean isMetBy(List<Credential> signers) {
        return root.take(signers, new BitSet());
    }

    private static Step step(SignaturePolicy rule, List<Predicate<Credential>> principals, int depth)
            throws InvalidDataException {
        checkDepth(depth);
        if (rule.hasNOutOf()) {
            List<Step> children = new ArrayList<>();
            for (SignaturePolicy child : rule.getNOutOf().getRulesList()) {
                children.add(step(child, principals, depth + 1));
            }
            return outOf(rule.getNOutOf().getN(), children);
        }
        if (!rule.hasSignedBy() || rule.getSignedBy() < 0 || rule.getSignedBy() >= principals.size()) {
            throw new InvalidDataException("a rule names no principal of the policy");
        }
        return signedBy(principals.get(rule.getSignedBy()));
    }

    private static Step signedBy(Predicate<Credential> principal) {
        return (signers, used) -> {
            for (int i = used.nextClearBit(0); i < signers.size(); i = used.nextClearBit(i + 1)) {
                if (principal.test(signers.get(i))) {
                    used.set(i);
                    return true;
                }
            }
            return false;
        };
    }

    private static Step outOf(int needed, List<Step> children) {
        return (signers, used) -> {
            BitSet trial = (BitSet) used.clone();
            int met = 0;
            for (Step child : children) {
                met += child.take(signers, trial) ? 1 : 0;
            }
            if (met >= needed) {
                used.or(trial);
            }
            return met >= needed;
        };
    }

    /** A principal that cannot be read matches nobody. Fabric loads such a policy too, so refusing it would stall us. */
    private static Predicate<Credential> principal(MSPPrincipal principal, Creators creators, int depth)
            throws InvalidDataException {
        checkDepth(depth);
        ByteString bytes = principal.getPrincipal();
        try {
            return switch (principal.getPrincipalClassification()) {
                case ROLE -> {
                    MSPRole role = Wire.parse(MSPRole.parser(), bytes, "a role");
                    yield signer -> signer.mspId().equals(role.getMspIdentifier())
                            && signer.roles().contains(role.getRole());
                }
                case IDENTITY -> {
                    Identity identity = creators.identity(bytes);
                    yield signer -> signer.identity().isSameAs(identity);
                }
                case ORGANIZATION_UNIT -> {
                    OrganizationUnit unit = Wire.parse(OrganizationUnit.parser(), bytes, "a unit");
                    yield signer -> signer.mspId().equals(unit.getMspIdentifier())
                            && signer.isInUnit(unit.getOrganizationalUnitIdentifier(), unit.getCertifiersIdentifier());
                }
                case ANONYMITY -> {
                    boolean nominal = Wire.parse(MSPIdentityAnonymity.parser(), bytes, "an anonymity")
                                    .getAnonymityType()
                            == MSPIdentityAnonymity.MSPIdentityAnonymityType.NOMINAL;
                    yield signer -> nominal;
                }
                case COMBINED -> {
                    List<Predicate<Credential>> parts = new ArrayList<>();
                    for (MSPPrincipal part : Wire.parse(CombinedPrincipal.parser(), bytes, "a combination")
                            .getPrincipalsList()) {
                        parts.add(principal(part, creators, depth + 1));
                    }
                    yield signer -> !parts.isEmpty() && parts.stream().allMatch(part -> part.test(signer));
                }
                case UNRECOGNIZED -> signer -> false;
            };
        } catch (InvalidDataException unreadable) {
            return signer -> false;
        }
    }

    private static void checkDepth(int depth) throws InvalidDataException {
        if (depth > MAX_DEPTH) {
            throw new InvalidDataException("it nests deeper than " + MAX_DEPTH + " levels");
        }
    }
}
