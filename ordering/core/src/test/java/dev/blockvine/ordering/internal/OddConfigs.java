package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.Policies;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.provision.CertificateAuthority;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.common.BlockDataHashingStructure;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.Capability;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.HashingAlgorithm;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy;
import org.hyperledger.fabric.protos.common.MSPPrincipal;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.orderer.BatchSize;
import org.hyperledger.fabric.protos.orderer.BatchTimeout;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.KafkaBrokers;
import org.hyperledger.fabric.protos.orderer.etcdraft.ConfigMetadata;
import org.hyperledger.fabric.protos.orderer.etcdraft.Options;
import org.hyperledger.fabric.protos.peer.ACLs;
import org.hyperledger.fabric.protos.peer.APIResource;
import org.hyperledger.fabric.protos.peer.AnchorPeer;
import org.hyperledger.fabric.protos.peer.AnchorPeers;

/** Generates random changes to a channel's configuration: ordinary changes, borderline changes and mistakes. */
record OddConfigs(OddBytes odd) {
    private static final List<String> GROUPS =
            List.of("", "Orderer", "Application", "Orderer/OrdererMSP", "Application/Org1MSP", "Application/Org2MSP");

    ConfigGroup change(ConfigGroup root) throws Exception {
        String group = GROUPS.get(odd.random().nextInt(GROUPS.size()));
        return switch (odd.random().nextInt(28)) {
            case 0 ->
                put(
                        root,
                        "Orderer",
                        "BatchTimeout",
                        BatchTimeout.newBuilder()
                                .setTimeout(odd.pick(
                                        "1s",
                                        "+1s",
                                        "-1s",
                                        "0",
                                        "0s",
                                        "1",
                                        ".5s",
                                        "1.s",
                                        ".s",
                                        "1\u03bcs",
                                        "1\u00b5s",
                                        "1d",
                                        "1h1m",
                                        "100000h",
                                        "3000000h",
                                        "0.5ns0.5ns",
                                        "1ns",
                                        "1e3s",
                                        " 1s",
                                        "",
                                        "0000000000000000000001s",
                                        "1.00000000000000000000001s"))
                                .build());
            case 1 ->
                put(
                        root,
                        "Orderer",
                        "BatchSize",
                        BatchSize.newBuilder()
                                .setMaxMessageCount(odd.pick(0, 1, 10, -1))
                                .setPreferredMaxBytes(odd.pick(0, 1, 1000, -1))
                                .setAbsoluteMaxBytes(odd.pick(0, 5000, 1 << 20, 1 << 20, -1))
                                .build());
            case 2 -> capabilities(root);
            case 3 ->
                put(
                        root,
                        "Application/Org1MSP",
                        "AnchorPeers",
                        AnchorPeers.newBuilder()
                                .addAnchorPeers(
                                        AnchorPeer.newBuilder().setHost(host()).setPort(odd.pick(7051, 0, -1, 70_000)))
                                .build());
            case 4 ->
                put(
                        root,
                        odd.pick("", "Orderer/OrdererMSP", "Orderer/OrdererMSP"),
                        odd.pick("Endpoints", "Endpoints", "OrdererAddresses"),
                        OrdererAddresses.newBuilder()
                                .addAllAddresses(odd.pick(List.of(), List.of(host() + ":7050"), List.of(host(), "a:1")))
                                .build());
            case 5 ->
                odd.pick(
                        put(
                                root,
                                "",
                                "HashingAlgorithm",
                                HashingAlgorithm.newBuilder()
                                        .setName(odd.pick("SHA3_256", "SHA384", ""))
                                        .build()),
                        put(
                                root,
                                "",
                                "BlockDataHashingStructure",
                                BlockDataHashingStructure.newBuilder()
                                        .setWidth(2)
                                        .build()),
                        put(
                                root,
                                "Orderer",
                                "KafkaBrokers",
                                KafkaBrokers.newBuilder()
                                        .addBrokers(host() + odd.pick(":9092", ":70000", ""))
                                        .build()),
                        put(
                                root,
                                "Application",
                                "ACLs",
                                ACLs.newBuilder()
                                        .putAcls(
                                                "event/Block",
                                                APIResource.newBuilder()
                                                        .setPolicyRef(policyPath())
                                                        .build())
                                        .build()));
            case 6 ->
                put(
                        root,
                        group,
                        odd.pick(
                                "Consortium", "ChannelRestrictions", "Orderers", "Extra", "a_b", "ACLs", "AnchorPeers"),
                        Config.getDefaultInstance());
            case 7, 8 -> edit(root, group, this::editValue);
            case 9 ->
                edit(
                        root,
                        group,
                        edited -> odd.pick(0, 1) == 0
                                ? edited.setModPolicy(policyPath())
                                : edited.putGroups(
                                        odd.pick("Consortiums", "Sub", "Org3MSP"),
                                        ConfigGroup.newBuilder()
                                                .setModPolicy("Admins")
                                                .build()));
            case 10, 11, 12 -> withPolicy(root);
            case 13 ->
                edit(
                        root,
                        odd.pick("", "Application", "Application", "Orderer"),
                        edited -> edited.removeGroups(odd.pick("Org2MSP", "Org2MSP", "Application", "OrdererMSP")));
            case 14, 15, 16 -> organisation(root);
            case 17, 18, 19, 20 -> consensus(root);
            case 21, 22, 23 ->
                put(
                        root,
                        "Orderer",
                        "BatchTimeout",
                        BatchTimeout.newBuilder().setTimeout("1s").build());
            default ->
                put(
                        root,
                        odd.pick("Application/Org1MSP", "Application/Org2MSP"),
                        "AnchorPeers",
                        AnchorPeers.newBuilder()
                                .addAnchorPeers(
                                        AnchorPeer.newBuilder().setHost("peer").setPort(7051))
                                .build());
        };
    }

    ConfigGroup withPolicy(ConfigGroup root) {
        return edit(
                root,
                GROUPS.get(odd.random().nextInt(GROUPS.size())),
                group -> group.putPolicies(
                        odd.pick("Readers", "Writers", "Admins", "Admins", "BlockValidation", "Custom"),
                        ConfigPolicy.newBuilder()
                                .setModPolicy(odd.pick("Admins", "Admins", policyPath()))
                                .setPolicy(policy())
                                .build()));
    }

    /**
     * Empties the mod policy (the name of the policy that guards changes) of one group, value or
     * policy, as old versions of {@code configtxgen} did.
     */
    ConfigGroup withoutModPolicy(ConfigGroup root) {
        return edit(root, GROUPS.get(odd.random().nextInt(GROUPS.size())), group -> {
            String value = anyKey(group.getValuesMap());
            String policy = anyKey(group.getPoliciesMap());
            return switch (odd.random().nextInt(3)) {
                case 0 -> group.clearModPolicy();
                case 1 ->
                    group.putValues(
                            value,
                            group.getValuesOrThrow(value).toBuilder()
                                    .clearModPolicy()
                                    .build());
                default ->
                    group.putPolicies(
                            policy,
                            group.getPoliciesOrThrow(policy).toBuilder()
                                    .clearModPolicy()
                                    .build());
            };
        });
    }

    private ConfigGroup.Builder editValue(ConfigGroup.Builder group) {
        if (group.getValuesCount() == 0) {
            return group;
        }
        String key = anyKey(group.getValuesMap());
        ConfigValue.Builder value = group.getValuesOrThrow(key).toBuilder();
        return switch (odd.random().nextInt(5)) {
            case 0 -> group.removeValues(key);
            case 1 -> group.putValues(key, value.setModPolicy(policyPath()).build());
            default ->
                group.putValues(
                        key, value.setValue(odd.sometimes(1, value.getValue())).build());
        };
    }

    private ConfigGroup capabilities(ConfigGroup root) {
        Capabilities.Builder names = Capabilities.newBuilder();
        for (int i = odd.pick(0, 1, 1, 1, 2); i > 0; i--) {
            names.putCapabilities(
                    odd.pick("V1_1", "V1_3", "V1_4_2", "V1_4_3", "V2_0", "V2_0", "V2_5", "V3_0", "V9"),
                    Capability.getDefaultInstance());
        }
        return put(root, odd.pick("", "Orderer", "Application"), "Capabilities", names.build());
    }

    private Policy policy() {
        if (odd.random().nextInt(3) == 0) {
            ImplicitMetaPolicy meta = ImplicitMetaPolicy.newBuilder()
                    .setRuleValue(odd.pick(0, 1, 2, 7))
                    .setSubPolicy(policyPath())
                    .build();
            return Policy.newBuilder()
                    .setType(odd.pick(3, 3, 3, 3, 0, 2))
                    .setValue(odd.sometimes(8, meta.toByteString()))
                    .build();
        }
        SignaturePolicy rule = SignaturePolicy.newBuilder()
                .setSignedBy(odd.pick(0, 0, 0, 0, 0, 1, -1))
                .build();
        for (int depth = odd.pick(0, 1, 1, 2, 32, 33, 60, 110); depth > 0; depth--) {
            rule = SignaturePolicy.newBuilder()
                    .setNOutOf(SignaturePolicy.NOutOf.newBuilder()
                            .setN(depth > 1 ? 1 : odd.pick(1, 1, 0, 2, -1))
                            .addRules(rule))
                    .build();
        }
        MSPPrincipal role = Policies.role(
                odd.pick("Org1MSP", "OrdererMSP", "Nobody"), odd.pick(MSPRoleType.ADMIN, MSPRoleType.MEMBER));
        SignaturePolicyEnvelope.Builder envelope = SignaturePolicyEnvelope.newBuilder()
                .setVersion(odd.pick(0, 0, 0, 0, 0, 0, 0, 1))
                .setRule(rule);
        envelope.addIdentities(role.toBuilder()
                .setPrincipalClassificationValue(odd.pick(0, 0, 0, 0, 1, 2, 3, 4, 9))
                .setPrincipal(odd.sometimes(4, role.getPrincipal())));
        return Policy.newBuilder()
                .setType(1)
                .setValue(odd.sometimes(8, envelope.build().toByteString()))
                .build();
    }

    private ConfigGroup organisation(ConfigGroup root) {
        Organisation org = JudgedChannel.org(
                odd.pick("Org3MSP", "Org3MSP", "Org2MSP", ""),
                odd.pick(KeyType.ECDSA_P256, KeyType.ECDSA_P256, KeyType.ED25519),
                odd.random());
        FabricMSPConfig.Builder msp = org.definition().toBuilder();
        switch (odd.random().nextInt(8)) {
            case 0 -> msp.clearFabricNodeOus();
            case 1 ->
                msp.addAdmins(org.authority()
                        .issue("admin", odd.pick("admin", "client", "peer"))
                        .certificatePem());
            case 2 -> msp.addRevocationList(org.authority().revoke(List.of()));
            case 3 -> msp.clearTlsRootCerts();
            default -> {}
        }
        MSPConfig value = MSPConfig.newBuilder()
                .setType(odd.pick(0, 0, 0, 0, 0, 0, 1, 5))
                .setConfig(odd.sometimes(5, msp.build().toByteString()))
                .build();
        return put(
                root,
                odd.pick(
                        "Application/Org3MSP",
                        "Application/Org3MSP",
                        "Application/Org2MSP",
                        "Orderer/Org3MSP",
                        "Orderer/OrdererMSP"),
                "MSP",
                value);
    }

    private ConfigGroup consensus(ConfigGroup root) throws Exception {
        ConfigGroup orderer = ConfigKeys.group(root, "Orderer");
        ConsensusType.Builder type = ConfigKeys.value(orderer, "ConsensusType", ConsensusType.parser()).toBuilder();
        if (odd.random().nextInt(4) == 0) {
            return put(
                    root,
                    "Orderer",
                    "ConsensusType",
                    (odd.pick(0, 1, 1, 1) == 0 ? type.setType("kafka") : type.setStateValue(odd.pick(1, 1, 1, 2)))
                            .build());
        }
        if (!type.getType().equals("etcdraft")) {
            return put(
                    root,
                    "Orderer",
                    "ConsensusType",
                    type.setMetadata(ByteString.fromHex(odd.pick("0864", "800102", "800101", "ff")))
                            .build());
        }
        ConfigMetadata.Builder raft = RaftConfig.metadataOf(type.build()).toBuilder();
        for (int i = odd.pick(1, 1, 1, 2); i > 0; i--) {
            switch (odd.random().nextInt(5)) {
                case 0 ->
                    raft.setOptions(Options.newBuilder()
                            .setTickInterval(odd.pick("100ms", "100ms", "+1s", "0s", "x"))
                            .setElectionTick(odd.pick(10, 10, 1, 0))
                            .setHeartbeatTick(odd.pick(1, 1, 10, 0))
                            .setMaxInflightBlocks(odd.pick(5, 5, 0)));
                case 1 -> raft.removeConsenters(0);
                case 2 ->
                    raft.addConsentersBuilder()
                            .setHost(host())
                            .setPort(9)
                            .setClientTlsCert(tls())
                            .setServerTlsCert(tls());
                case 3 -> raft.getConsentersBuilder(0).setServerTlsCert(tls());
                default -> {
                    ByteString renewed = tls();
                    raft.getConsentersBuilder(odd.random().nextInt(raft.getConsentersCount()))
                            .setClientTlsCert(renewed)
                            .setServerTlsCert(renewed);
                }
            }
        }
        return put(
                root,
                "Orderer",
                "ConsensusType",
                type.setMetadata(odd.sometimes(10, raft.build().toByteString())).build());
    }

    /**
     * Issues a TLS certificate, usually from the channel's own TLS authority. That authority is
     * recreated from its seed each time, so that the result does not depend on how many
     * certificates earlier cases have issued.
     */
    private ByteString tls() {
        CertificateAuthority own = JudgedChannel.org("OrdererMSP", KeyType.ECDSA_P256, new SplittableRandom(1))
                .tlsAuthority();
        CertificateAuthority issuer = odd.pick(
                own,
                own,
                own,
                own.until(JudgedChannel.NOW),
                JudgedChannel.org("OrdererMSP", KeyType.ECDSA_P256, odd.random())
                        .tlsAuthority());
        return issuer.issueForTls("n" + odd.random().nextInt(), List.of("orderer"))
                .certificatePem();
    }

    private String host() {
        return odd.pick("host", "host", "a_b", "", "a b", "[::1]", "::1", "-a", "\u00e9", "a/b", "a..b");
    }

    private String policyPath() {
        return odd.pick(
                "Admins",
                "Writers",
                "Readers",
                "",
                "Missing",
                "Org1MSP/Admins",
                "/Channel/Admins",
                "/Channel",
                "/Channel/Application",
                "/Channel/Orderer/OrdererMSP/Writers",
                "/Other/Admins",
                "Admins/",
                "a_b",
                "..");
    }

    private String anyKey(Map<String, ?> members) {
        return members.keySet().stream().sorted().toList().get(odd.random().nextInt(members.size()));
    }

    private static ConfigGroup put(ConfigGroup root, String path, String key, Message value) {
        return edit(
                root,
                path,
                group -> group.putValues(
                        key,
                        ConfigValue.newBuilder()
                                .setModPolicy("Admins")
                                .setValue(value.toByteString())
                                .build()));
    }

    static ConfigGroup edit(ConfigGroup group, String path, UnaryOperator<ConfigGroup.Builder> change) {
        if (path.isEmpty()) {
            return change.apply(group.toBuilder()).build();
        }
        String[] steps = (path + "/").split("/", 2);
        ConfigGroup child = group.getGroupsOrDefault(
                steps[0], ConfigGroup.newBuilder().setModPolicy("Admins").build());
        return group.toBuilder()
                .putGroups(steps[0], edit(child, steps[1].replaceFirst("/$", ""), change))
                .build();
    }
}
