package dev.blockvine.trust.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.function.Predicate;
import org.hyperledger.fabric.protos.common.SignaturePolicy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;

/**
 * Loads signature policies, which are trees of "n out of these" rules. As in Fabric, the rules are
 * evaluated in order, and each leaf uses up the first unused signer that matches it. No other
 * assignment of signers is tried, even if one would meet the policy.
 */
final class SignatureRule {
    /**
     * The deepest nesting of a policy that this node can load. Each level of a policy is two nested
     * protobuf messages, which count towards the parser's nesting limit.
     */
    static final int MAX_DEPTH = 120;

    /**
     * The deepest nesting of a policy that an orderer accepts in an update. It is also the deepest
     * that a node of the first release can load.
     */
    static final int MAX_ORDERED_DEPTH = 32;

    private SignatureRule() {}

    /**
     * One rule of a policy. If the rule is met, it marks in {@code used} the signers that it has
     * used up. If not, it marks none.
     */
    private interface Step {
        Step NEVER = (signers, used) -> false;

        boolean take(List<ValidatedIdentity> signers, BitSet used);
    }

    static AccessPolicy load(SignaturePolicyEnvelope policy, Principals reader) throws InvalidDataException {
        if (policy.getVersion() != 0) {
            throw new InvalidDataException("it has the unknown version " + policy.getVersion());
        }
        List<Step> principals = policy.getIdentitiesList().stream()
                .map(principal ->
                        reader.read(principal).map(SignatureRule::signedBy).orElse(Step.NEVER))
                .toList();
        Step root = step(policy.getRule(), principals, 0, reader.maxDepth());
        return new AccessPolicy(signers -> root.take(signers, new BitSet()), !root.equals(Step.NEVER));
    }

    private static Step step(SignaturePolicy rule, List<Step> principals, int depth, int maxDepth)
            throws InvalidDataException {
        if (depth > maxDepth) {
            throw new InvalidDataException("it nests deeper than " + maxDepth + " levels");
        }
        if (rule.hasNOutOf()) {
            List<Step> children = new ArrayList<>();
            for (SignaturePolicy child : rule.getNOutOf().getRulesList()) {
                children.add(step(child, principals, depth + 1, maxDepth));
            }
            children.removeIf(Step.NEVER::equals);
            return children.size() < rule.getNOutOf().getN()
                    ? Step.NEVER
                    : outOf(rule.getNOutOf().getN(), children);
        }
        if (!rule.hasSignedBy() || rule.getSignedBy() < 0 || rule.getSignedBy() >= principals.size()) {
            throw new InvalidDataException("a rule names no principal of the policy");
        }
        return principals.get(rule.getSignedBy());
    }

    private static Step signedBy(Predicate<ValidatedIdentity> principal) {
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
}
