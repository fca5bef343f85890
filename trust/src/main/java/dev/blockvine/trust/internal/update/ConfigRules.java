package dev.blockvine.trust.internal.update;

import com.google.protobuf.Message;
import com.google.protobuf.Parser;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.PkixMspRules;
import dev.blockvine.trust.internal.msp.RuleSet;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.hyperledger.fabric.protos.common.BlockDataHashingStructure;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.Consortium;
import org.hyperledger.fabric.protos.common.HashingAlgorithm;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.common.Orderers;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.msp.SerializedIdentity;
import org.hyperledger.fabric.protos.orderer.BatchSize;
import org.hyperledger.fabric.protos.orderer.BatchTimeout;
import org.hyperledger.fabric.protos.orderer.ChannelRestrictions;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.KafkaBrokers;
import org.hyperledger.fabric.protos.peer.ACLs;
import org.hyperledger.fabric.protos.peer.AnchorPeers;

/**
 * The checks that an orderer makes on a configuration before it signs it, under either {@link
 * RuleSet}. They require a layout that Fabric's peers can load, and a workable ordering service.
 *
 * <p>Add no check here. These checks also judge records that the first release wrote to a shared
 * log, and orderers of all releases must agree on those. A new check belongs in {@link
 * FabricRules}.
 */
public final class ConfigRules {
    public static final int MAX_CONSENTERS = 100;

    private static final Map<String, Parser<? extends Message>> CHANNEL_VALUES = Map.of(
            ConfigKeys.HASHING_ALGORITHM,
            HashingAlgorithm.parser(),
            ConfigKeys.DATA_HASHING_STRUCTURE,
            BlockDataHashingStructure.parser(),
            ConfigKeys.ORDERER_ADDRESSES,
            OrdererAddresses.parser(),
            "Consortium",
            Consortium.parser(),
            ConfigKeys.CAPABILITIES,
            Capabilities.parser());
    private static final Map<String, Parser<? extends Message>> ORDERER_VALUES = Map.of(
            ConfigKeys.CONSENSUS_TYPE,
            ConsensusType.parser(),
            ConfigKeys.BATCH_SIZE,
            BatchSize.parser(),
            ConfigKeys.BATCH_TIMEOUT,
            BatchTimeout.parser(),
            "ChannelRestrictions",
            ChannelRestrictions.parser(),
            ConfigKeys.KAFKA_BROKERS,
            KafkaBrokers.parser(),
            ConfigKeys.CONSENTERS,
            Orderers.parser(),
            ConfigKeys.CAPABILITIES,
            Capabilities.parser());
    private static final Map<String, Parser<? extends Message>> APPLICATION_VALUES =
            Map.of(ConfigKeys.ACLS, ACLs.parser(), ConfigKeys.CAPABILITIES, Capabilities.parser());
    private static final Map<String, Parser<? extends Message>> ORDERER_ORG_VALUES =
            Map.of(ConfigKeys.MSP, MSPConfig.parser(), ConfigKeys.ENDPOINTS, OrdererAddresses.parser());
    private static final Map<String, Parser<? extends Message>> APPLICATION_ORG_VALUES =
            Map.of(ConfigKeys.MSP, MSPConfig.parser(), ConfigKeys.ANCHOR_PEERS, AnchorPeers.parser());

    private ConfigRules() {}

    static void checkChange(ChannelConfig current, ChannelConfig next) throws InvalidDataException {
        ConfigGroup before = current.message().getChannelGroup();
        ConfigGroup root = next.message().getChannelGroup();
        if (!root.getGroupsMap().keySet().equals(Set.of(ConfigKeys.APPLICATION, ConfigKeys.ORDERER))) {
            throw new InvalidDataException("the channel must have the groups Application and Orderer, and no other");
        }
        ConfigGroup orderer = ConfigKeys.group(root, ConfigKeys.ORDERER);
        ConfigGroup application = ConfigKeys.group(root, ConfigKeys.APPLICATION);
        checkValues(root, "the channel", CHANNEL_VALUES, next);
        checkValues(orderer, ConfigKeys.ORDERER, ORDERER_VALUES, next);
        checkValues(application, ConfigKeys.APPLICATION, APPLICATION_VALUES, next);
        checkCapabilities(root, "the channel", "V1_1|V1_3|V1_4_2", "V1_4_3|V2_0|V3_0");
        checkCapabilities(orderer, ConfigKeys.ORDERER, "V1_1", "V1_4_2|V2_0");
        checkCapabilities(application, ConfigKeys.APPLICATION, "V1_1", "V1_2|V1_3|V1_4_2|V2_0|V2_5");
        if (ConfigKeys.value(root, ConfigKeys.DATA_HASHING_STRUCTURE, BlockDataHashingStructure.parser())
                        .getWidth()
                != -1) {
            throw new InvalidDataException("the width of BlockDataHashingStructure must be 4294967295");
        }
        checkVersion1Values(root, orderer);
        Map<String, MSPConfig> definitions = new HashMap<>();
        checkOrgs(ConfigKeys.group(before, ConfigKeys.ORDERER), orderer, ORDERER_ORG_VALUES, definitions, next);
        checkOrgs(
                ConfigKeys.group(before, ConfigKeys.APPLICATION),
                application,
                APPLICATION_ORG_VALUES,
                definitions,
                next);
        if (!next.ordering()
                        .consensus()
                        .getType()
                        .equals(current.ordering().consensus().getType())
                || (current.isV3() && !next.isV3())) {
            throw new InvalidDataException(
                    "the consensus type cannot change, nor can the capability V3_0 be taken back");
        }
        if (next.ordering().consenters().isEmpty()
                != current.ordering().consenters().isEmpty()) {
            throw new InvalidDataException(
                    "a channel can neither gain a consenter mapping nor lose its last consenter");
        }
        checkEndpoints(root, orderer, next);
        checkConsenters(next);
        if (orderer.containsValues(ConfigKeys.KAFKA_BROKERS)
                && !ConfigKeys.group(before, ConfigKeys.ORDERER).containsValues(ConfigKeys.KAFKA_BROKERS)
                && !next.ordering().consensus().getType().equals(OrderingConfig.KAFKA)) {
            throw new InvalidDataException("only a Kafka channel can gain KafkaBrokers, which Fabric 3 does not know");
        }
        if (isRaft(next)) {
            checkVersion1Duration(
                    "Raft's TickInterval",
                    RaftConfig.metadataOf(next.ordering().consensus())
                            .getOptions()
                            .getTickInterval());
            checkRaftChange(RaftConfig.of(current), RaftConfig.of(next));
        }
    }

    /**
     * Refuses values that Fabric accepts but a node of the first release cannot load. None of those
     * values is useful.
     */
    private static void checkVersion1Values(ConfigGroup root, ConfigGroup orderer) throws InvalidDataException {
        if (!ConfigKeys.value(root, ConfigKeys.HASHING_ALGORITHM, HashingAlgorithm.parser())
                .getName()
                .equals("SHA256")) {
            throw new InvalidDataException("the hashing algorithm must be SHA256");
        }
        String timeout = ConfigKeys.value(orderer, ConfigKeys.BATCH_TIMEOUT, BatchTimeout.parser())
                .getTimeout();
        checkVersion1Duration("the batch timeout", timeout);
    }

    private static void checkVersion1Duration(String what, String text) throws InvalidDataException {
        if (Durations.parse(text).filter(duration -> !duration.isZero()).isEmpty()) {
            throw new InvalidDataException(
                    what + " \"" + Text.safe(text) + "\" would halt nodes of version 1. Write it like 2s or 100us:"
                            + " with no sign, no Greek mu and at most 18 digits in a row, from 1ns to ten years");
        }
    }

    private static boolean isRaft(ChannelConfig config) {
        return config.ordering().consensus().getType().equals(RaftConfig.TYPE);
    }

    /**
     * Checks a change of Raft consenters as Fabric does. A consenter that keeps its address may change its
     * certificates.
     */
    private static void checkRaftChange(RaftConfig before, RaftConfig after) throws InvalidDataException {
        long added = after.addresses().stream()
                .filter(address -> !before.addresses().contains(address))
                .count();
        long removed = before.addresses().stream()
                .filter(address -> !after.addresses().contains(address))
                .count();
        long renewed = after.members().stream()
                        .filter(consenter -> !before.members().contains(consenter))
                        .count()
                - added;
        if (added + removed + renewed > 1) {
            throw new InvalidDataException("an update may add, remove or renew only one Raft consenter");
        }
    }

    /**
     * Checks the Raft consenters. Each one's TLS server certificate must name a TLS CA of an
     * orderer organisation as its issuer, or nobody could connect to it.
     */
    private static void checkRaft(ChannelConfig config) throws InvalidDataException {
        List<RaftConfig.RaftConsenter> consenters = RaftConfig.of(config).members();
        if (consenters.isEmpty() || consenters.size() > MAX_CONSENTERS) {
            throw new InvalidDataException("a Raft channel has 1 to " + MAX_CONSENTERS + " consenters");
        }
        for (RaftConfig.RaftConsenter consenter : consenters) {
            if (config.ordererOrgs().values().stream()
                    .flatMap(msp -> msp.tlsAuthorities().stream())
                    .noneMatch(authority -> authority
                            .getSubjectX500Principal()
                            .equals(consenter.server().getIssuerX500Principal()))) {
                throw new InvalidDataException("the TLS certificate of the Raft consenter " + consenter.address()
                        + " is not from a TLS CA of an orderer organisation");
            }
        }
    }

    /**
     * Checks the listed consenters, without contacting them. Each needs a valid address of its own,
     * and certificates from an orderer organisation. Under BFT, the block validation policy must
     * also require a quorum of them.
     */
    public static void checkConsenters(ChannelConfig config) throws InvalidDataException {
        List<Consenter> consenters = config.ordering().consenters();
        if (isRaft(config)) {
            checkRaft(config);
        }
        if (consenters.isEmpty()) {
            return;
        }
        if (!config.isV3() || consenters.size() > MAX_CONSENTERS) {
            throw new InvalidDataException(
                    "a consenter mapping needs the capability V3_0, and has at most " + MAX_CONSENTERS + " consenters");
        }
        Set<Object> seen = new HashSet<>();
        List<Identity> identities = new ArrayList<>();
        for (Consenter consenter : consenters) {
            String name = "consenter " + Integer.toUnsignedString(consenter.getId());
            Endpoint endpoint = Endpoint.of(consenter.getHost(), consenter.getPort())
                    .orElseThrow(() -> new InvalidDataException(name + " has no valid host and port"));
            Identity identity = config.validate(config.trust().identity(OrderingConfig.identityOf(consenter)))
                    .identity();
            if (consenter.getId() <= 0
                    || !seen.add(consenter.getId())
                    || !seen.add(endpoint)
                    || identities.stream().anyMatch(identity::isSameAs)) {
                throw new InvalidDataException(
                        name + " needs an ID above 0, an address and an identity that no other consenter has");
            }
            if (!config.ordererOrgs().containsKey(consenter.getMspId())) {
                throw new InvalidDataException(name + " is not of an orderer organisation");
            }
            identities.add(identity);
        }
        ConfigGroup orderer = ConfigKeys.group(config.message().getChannelGroup(), ConfigKeys.ORDERER);
        Policy actual = orderer.getPoliciesOrDefault("BlockValidation", ConfigPolicy.getDefaultInstance())
                .getPolicy();
        Policy expected = OrderingConfig.validationPolicy(consenters);
        if (actual.getType() != expected.getType() || !ruleOf(actual).equals(ruleOf(expected))) {
            throw new InvalidDataException("the policy " + ConfigKeys.BLOCK_VALIDATION + " must be "
                    + config.ordering().quorum() + " out of the " + consenters.size()
                    + " consenters' identities, in the mapping's order");
        }
    }

    private static SignaturePolicyEnvelope ruleOf(Policy policy) throws InvalidDataException {
        return Wire.parse(SignaturePolicyEnvelope.parser(), policy.getValue(), "a policy");
    }

    private static void checkValues(
            ConfigGroup group, String where, Map<String, Parser<? extends Message>> known, ChannelConfig next)
            throws InvalidDataException {
        for (String key : group.getValuesMap().keySet()) {
            Parser<? extends Message> parser = known.get(key);
            if (parser == null) {
                throw new InvalidDataException(where + " cannot have a value named " + key);
            }
            next.trust()
                    .rules()
                    .parseOrdered(parser, group.getValuesOrThrow(key).getValue(), "the config value " + key);
        }
    }

    /**
     * Checks a group's capabilities. One of the {@code newer} capabilities is required, because Fabric applies other
     * rules if a group has only the {@code older} ones.
     */
    private static void checkCapabilities(ConfigGroup group, String where, String older, String newer)
            throws InvalidDataException {
        Set<String> names = ConfigKeys.value(group, ConfigKeys.CAPABILITIES, Capabilities.parser())
                .getCapabilitiesMap()
                .keySet();
        if (!names.stream().allMatch(name -> name.matches(older + "|" + newer))
                || names.stream().noneMatch(name -> name.matches(newer))) {
            throw new InvalidDataException(
                    "the capabilities of " + where + " must be known ones, with one of " + newer.replace("|", ", "));
        }
    }

    private static void checkOrgs(
            ConfigGroup before,
            ConfigGroup section,
            Map<String, Parser<? extends Message>> values,
            Map<String, MSPConfig> definitions,
            ChannelConfig next)
            throws InvalidDataException {
        for (Map.Entry<String, ConfigGroup> org : section.getGroupsMap().entrySet()) {
            try {
                if (org.getValue().getGroupsCount() > 0) {
                    throw new InvalidDataException("it cannot have groups of its own");
                }
                checkValues(org.getValue(), "it", values, next);
                MSPConfig msp = ConfigKeys.value(org.getValue(), ConfigKeys.MSP, MSPConfig.parser());
                MSPConfig earlier =
                        ConfigKeys.value(ConfigKeys.group(before, org.getKey()), ConfigKeys.MSP, MSPConfig.parser());
                if (!msp.equals(earlier)) {
                    checkNewMsp(msp, before.containsGroups(org.getKey()) ? earlier : msp, next);
                }
                if (!definitions.computeIfAbsent(idOf(msp), id -> msp).equals(msp)) {
                    throw new InvalidDataException("its MSP ID is defined in two different ways");
                }
            } catch (InvalidDataException e) {
                throw new InvalidDataException("organisation " + org.getKey() + " is unusable: " + e.reason());
            }
        }
    }

    private static void checkNewMsp(MSPConfig msp, MSPConfig earlier, ChannelConfig next) throws InvalidDataException {
        if (msp.getType() != 0) {
            throw new InvalidDataException("only an X.509 MSP can be added or changed");
        }
        if (!idOf(msp).equals(idOf(earlier))) {
            throw new InvalidDataException("its MSP ID cannot change");
        }
        if (next.trust().rules() == RuleSet.FABRIC) {
            FabricRules.checkMsp(msp.getConfig(), next);
        } else {
            PkixMspRules.check(msp.getConfig(), next.trust());
        }
    }

    /** Returns the ID of an MSP of any type. Every type has the ID as its first field. */
    private static String idOf(MSPConfig msp) throws InvalidDataException {
        return Wire.parse(SerializedIdentity.parser(), msp.getConfig(), "the MSP")
                .getMspid();
    }

    private static void checkEndpoints(ConfigGroup root, ConfigGroup orderer, ChannelConfig next)
            throws InvalidDataException {
        if (next.ordering().addresses().isEmpty()) {
            throw new InvalidDataException("the channel would have no orderer endpoint");
        }
        if (!next.isV3()) {
            return;
        }
        if (ConfigKeys.value(root, ConfigKeys.ORDERER_ADDRESSES, OrdererAddresses.parser())
                        .getAddressesCount()
                > 0) {
            throw new InvalidDataException("under the capability V3_0 the global OrdererAddresses must be empty");
        }
        for (Map.Entry<String, ConfigGroup> org : orderer.getGroupsMap().entrySet()) {
            if (ConfigKeys.value(org.getValue(), ConfigKeys.ENDPOINTS, OrdererAddresses.parser())
                            .getAddressesCount()
                    == 0) {
                throw new InvalidDataException(
                        "under the capability V3_0 organisation " + org.getKey() + " needs Endpoints");
            }
        }
    }
}
