package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import java.util.Arrays;
import java.util.List;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy;
import org.hyperledger.fabric.protos.common.MSPPrincipal;
import org.hyperledger.fabric.protos.common.MSPRole;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;

/** Builds Fabric's policy messages. */
public final class Policies {
    private Policies() {}

    public static MSPPrincipal role(String mspId, MSPRoleType role) {
        return MSPPrincipal.newBuilder()
                .setPrincipalClassification(MSPPrincipal.Classification.ROLE)
                .setPrincipal(MSPRole.newBuilder()
                        .setMspIdentifier(mspId)
                        .setRole(role)
                        .build()
                        .toByteString())
                .build();
    }

    public static MSPPrincipal identity(ByteString serialized) {
        return MSPPrincipal.newBuilder()
                .setPrincipalClassification(MSPPrincipal.Classification.IDENTITY)
                .setPrincipal(serialized)
                .build();
    }

    /** Returns a policy that is met by any one signer of the organisation who has one of the roles. */
    public static Policy anyRole(String mspId, MSPRoleType... roles) {
        return outOf(1, Arrays.stream(roles).map(role -> role(mspId, role)).toList());
    }

    public static Policy outOf(int needed, List<MSPPrincipal> principals) {
        SignaturePolicy.NOutOf.Builder rule =
                SignaturePolicy.NOutOf.newBuilder().setN(needed);
        for (int i = 0; i < principals.size(); i++) {
            rule.addRules(SignaturePolicy.newBuilder().setSignedBy(i));
        }
        SignaturePolicyEnvelope policy = SignaturePolicyEnvelope.newBuilder()
                .setRule(SignaturePolicy.newBuilder().setNOutOf(rule))
                .addAllIdentities(principals)
                .build();
        return Policy.newBuilder()
                .setType(Policy.PolicyType.SIGNATURE_VALUE)
                .setValue(policy.toByteString())
                .build();
    }

    /**
     * Returns an implicit policy, which needs any, all or a majority of the child groups' policies
     * called {@code name} to be met.
     */
    public static Policy overChildren(ImplicitMetaPolicy.Rule rule, String name) {
        ImplicitMetaPolicy policy =
                ImplicitMetaPolicy.newBuilder().setRule(rule).setSubPolicy(name).build();
        return Policy.newBuilder()
                .setType(Policy.PolicyType.IMPLICIT_META_VALUE)
                .setValue(policy.toByteString())
                .build();
    }
}
