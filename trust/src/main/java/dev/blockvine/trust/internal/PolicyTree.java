package dev.blockvine.trust.internal;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;

/** Every policy of a channel's configuration, by path. */
final class PolicyTree {
    private final Map<String, AccessPolicy> byPath = new HashMap<>();

    PolicyTree(ConfigGroup channel, Creators creators) throws InvalidDataException {
        load("/Channel", channel, creators);
    }

    AccessPolicy get(String path) {
        return byPath.getOrDefault(path, AccessPolicy.NOBODY);
    }

    /** The protobuf parser's limit of 100 levels bounds this recursion. */
    private void load(String path, ConfigGroup group, Creators creators) throws InvalidDataException {
        for (Map.Entry<String, ConfigGroup> child : group.getGroupsMap().entrySet()) {
            load(path + "/" + child.getKey(), child.getValue(), creators);
        }
        for (Map.Entry<String, ConfigPolicy> entry : group.getPoliciesMap().entrySet()) {
            String name = path + "/" + entry.getKey();
            Policy policy = entry.getValue().getPolicy();
            try {
                byPath.put(
                        name,
                        switch (policy.getType()) {
                            case Policy.PolicyType.SIGNATURE_VALUE ->
                                new SignatureRule(
                                        Wire.parse(SignaturePolicyEnvelope.parser(), policy.getValue(), "it"),
                                        creators);
                            case Policy.PolicyType.IMPLICIT_META_VALUE ->
                                overChildren(
                                        Wire.parse(ImplicitMetaPolicy.parser(), policy.getValue(), "it"), path, group);
                            default -> throw new InvalidDataException("it has the unknown type " + policy.getType());
                        });
            } catch (InvalidDataException e) {
                throw new InvalidDataException("policy " + name + " does not load: " + e.reason());
            }
        }
    }

    private AccessPolicy overChildren(ImplicitMetaPolicy policy, String path, ConfigGroup group)
            throws InvalidDataException {
        List<AccessPolicy> children = group.getGroupsMap().keySet().stream()
                .map(child -> get(path + "/" + child + "/" + policy.getSubPolicy()))
                .toList();
        int needed = Math.min(
                children.size(),
                switch (policy.getRule()) {
                    case ANY -> 1;
                    case ALL -> children.size();
                    case MAJORITY -> children.size() / 2 + 1;
                    case UNRECOGNIZED -> throw new InvalidDataException("it has an unknown rule");
                });
        return signers -> children.stream()
                        .filter(child -> child.isMetBy(signers))
                        .limit(needed)
                        .count()
                == needed;
    }
}
