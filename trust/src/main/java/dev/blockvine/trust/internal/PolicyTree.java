package dev.blockvine.trust.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.RuleSet;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;

/**
 * Holds every policy of a channel's configuration, by path. A policy that does not load is treated
 * as one that can never be met.
 */
final class PolicyTree {
    private final Map<String, AccessPolicy> byPath = new HashMap<>();
    private final List<String> faults = new ArrayList<>();
    private final Principals principals;
    private final RuleSet rules;

    PolicyTree(ConfigGroup channel, Organisations organisations) {
        this.principals = new Principals(organisations);
        this.rules = organisations.trust().rules();
        load("/Channel", channel);
    }

    AccessPolicy get(String path) {
        return byPath.getOrDefault(path, AccessPolicy.NOBODY);
    }

    /** Returns a reason for each policy that did not load. */
    List<String> faults() {
        return faults;
    }

    /** Loads the policies of a group and its descendants. The protobuf parser's nesting limit bounds the recursion. */
    private void load(String path, ConfigGroup group) {
        group.getGroupsMap().forEach((key, child) -> load(path + "/" + key, child));
        for (Map.Entry<String, ConfigPolicy> entry : group.getPoliciesMap().entrySet()) {
            String name = path + "/" + entry.getKey();
            Policy policy = entry.getValue().getPolicy();
            try {
                byPath.put(
                        name,
                        switch (policy.getType()) {
                            case Policy.PolicyType.SIGNATURE_VALUE ->
                                SignatureRule.load(
                                        rules.parse(SignaturePolicyEnvelope.parser(), policy.getValue(), "it"),
                                        principals);
                            case Policy.PolicyType.IMPLICIT_META_VALUE ->
                                overChildren(
                                        rules.parse(ImplicitMetaPolicy.parser(), policy.getValue(), "it"), path, group);
                            default -> throw new InvalidDataException("it has the unknown type " + policy.getType());
                        });
            } catch (InvalidDataException e) {
                faults.add("policy " + Text.safe(name) + " does not load: " + e.reason());
            }
        }
    }

    private AccessPolicy overChildren(ImplicitMetaPolicy policy, String path, ConfigGroup group)
            throws InvalidDataException {
        List<AccessPolicy> children = group.getGroupsMap().keySet().stream()
                .map(child -> subPolicy(path + "/" + child, policy.getSubPolicy()))
                .toList();
        if (policy.getRule() == ImplicitMetaPolicy.Rule.UNRECOGNIZED) {
            if (rules == RuleSet.VERSION_1) {
                throw new InvalidDataException("it has an unknown rule");
            }
            // If the rule is not ANY, ALL or MAJORITY, Fabric counts the policy as met only when
            // none of the child policies is met.
            return new AccessPolicy(signers -> children.stream().noneMatch(child -> child.isMetBy(signers)), true);
        }
        int needed = Math.min(
                children.size(),
                switch (policy.getRule()) {
                    case ALL -> children.size();
                    case MAJORITY -> children.size() / 2 + 1;
                    default -> 1;
                });
        return new AccessPolicy(
                signers -> children.stream()
                                .filter(child -> child.isMetBy(signers))
                                .limit(needed)
                                .count()
                        == needed,
                children.stream().filter(AccessPolicy::canBeMet).count() >= needed);
    }

    /**
     * Finds the policy called {@code name} in the child group at the path {@code child}. Under
     * Fabric's rules the name may also be an absolute path that starts with the child's path. Like
     * Fabric, this method then skips the next character without checking that it is a slash.
     */
    private AccessPolicy subPolicy(String child, String name) {
        boolean isInside = rules == RuleSet.FABRIC && name.startsWith(child) && name.length() > child.length();
        return get(child + "/" + (isInside ? name.substring(child.length() + 1) : name));
    }
}
