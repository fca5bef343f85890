package dev.blockvine.trust.internal.update;

import static java.time.Duration.ofNanos;

import com.google.protobuf.ByteString;
import com.google.protobuf.Message;
import com.google.protobuf.Parser;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.x509.Certificate;
import dev.blockvine.trust.internal.x509.SubjectKey;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.ConfigUpdate;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignaturePolicy;
import org.hyperledger.fabric.protos.common.SignaturePolicyEnvelope;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.orderer.ConsensusType;
import org.hyperledger.fabric.protos.orderer.smartbft.Options;

/**
 * The checks that an orderer makes on an update under {@link RuleSet#FABRIC}, besides those of
 * {@link ConfigRules}. They cover all the remaining reasons for which Fabric's orderer refuses an
 * update, or for which a peer of Fabric 2.5 or 3.x panics on its result.
 */
final class FabricRules {
    /** Matches the form that Fabric 2.5 requires of a Kafka broker's address. */
    private static final Pattern BROKER =
            Pattern.compile("(?:[A-Za-z0-9](?:[A-Za-z0-9.-]*[A-Za-z0-9])?)?:0*(\\d{1,5})");

    /**
     * The shortest batch timeout that is accepted. Go drops fractions of a nanosecond when it reads a duration, and a
     * peer panics if the result is zero.
     */
    private static final Duration SHORTEST_TIMEOUT = ofNanos(1000);

    private FabricRules() {}

    static void checkChange(ChannelConfig current, ChannelConfig next, ConfigUpdate update)
            throws InvalidDataException {
        ConfigGroup before = ConfigKeys.group(current.message().getChannelGroup(), ConfigKeys.ORDERER);
        ConfigGroup orderer = ConfigKeys.group(next.message().getChannelGroup(), ConfigKeys.ORDERER);
        if (!current.isWhole()) {
            throw new InvalidDataException(
                    "the channel's configuration has unknown protobuf groups that this orderer cannot write"
                            + " again, so Fabric's peers would get another result; remove them through Fabric's orderers");
        }
        checkElements(
                "/Channel", current.message().getChannelGroup(), next.message().getChannelGroup());
        if (!next.canVerifyBlocks()) {
            throw new InvalidDataException(
                    "no orderer could meet " + ConfigKeys.BLOCK_VALIDATION + " afterwards, so every peer would stop"
                            + next.refusals().stream()
                                    .findFirst()
                                    .map(warning -> ": " + warning)
                                    .orElse(""));
        }
        checkHashFamilies(before, orderer);
        checkMaintenance(before, current.ordering().consensus(), next.ordering().consensus(), update.getWriteSet());
        if (isChanged(before, orderer, ConfigKeys.BATCH_TIMEOUT)
                && next.ordering().batchTimeout().compareTo(SHORTEST_TIMEOUT) < 0) {
            throw new InvalidDataException("the batch timeout must be at least 1us");
        }
        if (isChanged(before, orderer, ConfigKeys.KAFKA_BROKERS)) {
            checkBrokers(next.ordering().kafkaBrokers());
        }
        if (!next.isV3() && orderer.containsValues(ConfigKeys.CONSENTERS)) {
            throw new InvalidDataException(
                    "the value Orderers needs the capability V3_0, as Fabric 2.5 does not know it");
        }
        ConsensusType consensus = next.ordering().consensus();
        if (consensus.getType().equals(RaftConfig.TYPE)) {
            RaftRules.checkChange(current, next);
        } else if (consensus.getType().equals("BFT")
                && !consensus
                        .getMetadata()
                        .equals(current.ordering().consensus().getMetadata())
                && Wire.parseStrictly(Options.parser(), consensus.getMetadata(), "the BFT metadata")
                                .getLeaderRotation()
                        == Options.Rotation.ROTATION_ON) {
            throw new InvalidDataException("the BFT option LeaderRotation must be off, as in Fabric");
        }
    }

    /**
     * Refuses a new or changed MSP of orderers that names a hash family other than SHA2. Orderers always sign with
     * SHA-2, so none of their signatures would verify under it.
     */
    private static void checkHashFamilies(ConfigGroup before, ConfigGroup orderer) throws InvalidDataException {
        for (Map.Entry<String, ByteString> org : changedMsps(before, orderer).entrySet()) {
            String family = Wire.parse(FabricMSPConfig.parser(), org.getValue(), "the MSP")
                    .getCryptoConfig()
                    .getSignatureHashFamily();
            if (!family.isEmpty() && !family.equals("SHA2")) {
                throw new InvalidDataException("the MSP of " + Text.safe(org.getKey())
                        + " has the signature_hash_family \"" + Text.safe(family)
                        + "\", but orderers sign with SHA2, so their blocks would not verify");
            }
        }
    }

    /**
     * Applies {@link #checkMsp} to each new or changed MSP, if the update moves the channel from
     * the first release's rules to Fabric's. Does nothing if the channel stays under the first
     * release's rules.
     */
    static void checkChangedMsps(ChannelConfig current, ChannelConfig next) throws InvalidDataException {
        if (next.trust().rules() != RuleSet.FABRIC) {
            return;
        }
        for (String section : List.of(ConfigKeys.ORDERER, ConfigKeys.APPLICATION)) {
            for (Map.Entry<String, ByteString> org : changedMsps(
                            ConfigKeys.group(current.message().getChannelGroup(), section),
                            ConfigKeys.group(next.message().getChannelGroup(), section))
                    .entrySet()) {
                try {
                    checkMsp(org.getValue(), next);
                } catch (InvalidDataException e) {
                    throw new InvalidDataException("organisation " + org.getKey() + " is unusable: " + e.reason());
                }
            }
        }
    }

    /**
     * Returns the encoded X.509 MSPs of a section (Application or Orderer) that are new or changed,
     * by the name of their group.
     */
    private static Map<String, ByteString> changedMsps(ConfigGroup before, ConfigGroup section)
            throws InvalidDataException {
        Map<String, ByteString> changed = new TreeMap<>();
        for (Map.Entry<String, ConfigGroup> org : section.getGroupsMap().entrySet()) {
            MSPConfig msp = ConfigKeys.value(org.getValue(), ConfigKeys.MSP, MSPConfig.parser());
            if (msp.getType() == 0
                    && isChanged(ConfigKeys.group(before, org.getKey()), org.getValue(), ConfigKeys.MSP)) {
                changed.put(org.getKey(), msp.getConfig());
            }
        }
        return changed;
    }

    /** Checks a new or changed MSP that has loaded. */
    static void checkMsp(ByteString encoded, ChannelConfig next) throws InvalidDataException {
        FabricMSPConfig msp = Wire.parseStrictly(FabricMSPConfig.parser(), encoded, "the MSP");
        if (msp.hasSigningIdentity()) {
            throw new InvalidDataException(
                    "it holds a signing identity, and Fabric's peers would panic once that expires");
        }
        for (List<ByteString> entries :
                List.of(msp.getRootCertsList(), msp.getIntermediateCertsList(), msp.getAdminsList())) {
            for (ByteString entry : entries) {
                Certificate certificate = Certificate.inPem(entry);
                if (!next.isV3() && certificate.key().type() == SubjectKey.Type.ED25519) {
                    throw new InvalidDataException(
                            certificate
                                    + " has an Ed25519 key, on which Fabric 2.5 panics. That needs the channel capability V3_0");
                }
            }
        }
    }

    /**
     * Checks the elements of a group and its descendants. Unknown fields are refused, because Java
     * and Go encode them differently. A Fabric peer applies the update itself, and its result has
     * to match the configuration in the block.
     */
    private static void checkElements(String path, ConfigGroup before, ConfigGroup group) throws InvalidDataException {
        checkNoUnknownFields(path, group);
        for (Map.Entry<String, ConfigValue> value : group.getValuesMap().entrySet()) {
            checkNoUnknownFields(path + "/" + value.getKey(), value.getValue());
        }
        for (Map.Entry<String, ConfigPolicy> entry : group.getPoliciesMap().entrySet()) {
            String name = path + "/" + entry.getKey();
            Policy policy = entry.getValue().getPolicy();
            checkNoUnknownFields(name, entry.getValue());
            checkNoUnknownFields(name, policy);
            // Skip a policy that Go cannot parse and that this update leaves unchanged, so that
            // faults can be repaired one at a time.
            if (isReadByGo(policy)
                    || !entry.getValue().equals(before.getPoliciesMap().get(entry.getKey()))) {
                checkPolicy(name, policy, path, group);
            }
        }
        for (Map.Entry<String, ConfigGroup> child : group.getGroupsMap().entrySet()) {
            checkElements(path + "/" + child.getKey(), ConfigKeys.group(before, child.getKey()), child.getValue());
        }
    }

    private static boolean isReadByGo(Policy policy) {
        Parser<? extends Message> parser = policy.getType() == Policy.PolicyType.SIGNATURE_VALUE
                ? SignaturePolicyEnvelope.parser()
                : ImplicitMetaPolicy.parser();
        try {
            Wire.parseAsGo(parser, policy.getValue(), "it");
            return true;
        } catch (InvalidDataException unreadable) {
            return false;
        }
    }

    /** Checks one policy of the group at {@code path}. */
    private static void checkPolicy(String name, Policy policy, String path, ConfigGroup group)
            throws InvalidDataException {
        if (policy.getType() == Policy.PolicyType.SIGNATURE_VALUE) {
            checkDepth(
                    name,
                    Wire.parseStrictly(SignaturePolicyEnvelope.parser(), policy.getValue(), "policy " + name)
                            .getRule(),
                    0);
            return;
        }
        ImplicitMetaPolicy meta = Wire.parseStrictly(ImplicitMetaPolicy.parser(), policy.getValue(), "policy " + name);
        // Refuse two things that Fabric mishandles. If the rule is not ANY, ALL or MAJORITY, Fabric
        // counts the policy as met only when no child policy is met. And it crashes on a sub-policy
        // name that is a child group's own path.
        if (meta.getRule() == ImplicitMetaPolicy.Rule.UNRECOGNIZED
                || group.getGroupsMap().keySet().stream()
                        .anyMatch(child -> meta.getSubPolicy().equals(path + "/" + child))) {
            throw new InvalidDataException(
                    "policy " + name + " needs the rule ANY, ALL or MAJORITY, and the name of a sub-policy");
        }
    }

    private static void checkNoUnknownFields(String path, Message element) throws InvalidDataException {
        if (!element.getUnknownFields().asMap().isEmpty()) {
            throw new InvalidDataException(
                    path + " has protobuf fields that Fabric does not define; write it again without them");
        }
    }

    private static void checkDepth(String name, SignaturePolicy rule, int depth) throws InvalidDataException {
        if (depth > ChannelConfig.MAX_ORDERED_POLICY_DEPTH) {
            throw new InvalidDataException(
                    "policy " + name + " nests deeper than " + ChannelConfig.MAX_ORDERED_POLICY_DEPTH + " levels");
        }
        for (SignaturePolicy child : rule.getNOutOf().getRulesList()) {
            checkDepth(name, child, depth + 1);
        }
    }

    private static void checkMaintenance(
            ConfigGroup ordererBefore, ConsensusType before, ConsensusType after, ConfigGroup written)
            throws InvalidDataException {
        if (before.getStateValue() == after.getStateValue()) {
            return;
        }
        Capabilities capabilities = ConfigKeys.value(ordererBefore, ConfigKeys.CAPABILITIES, Capabilities.parser());
        if (after.getState() == ConsensusType.State.UNRECOGNIZED
                || !(capabilities.containsCapabilities("V1_4_2") || capabilities.containsCapabilities("V2_0"))) {
            throw new InvalidDataException(
                    "the consensus state must be normal or maintenance, and can change only under the orderer capability V1_4_2 or later");
        }
        ConfigGroup orderer = ConfigKeys.group(written, ConfigKeys.ORDERER);
        if (written.getValuesCount() > 0
                || written.getGroupsCount() > 1
                || orderer.getGroupsCount() > 0
                || orderer.getValuesCount() > 1
                || !before.getMetadata().equals(after.getMetadata())) {
            throw new InvalidDataException("an update that begins or ends maintenance mode may change nothing else");
        }
    }

    private static void checkBrokers(List<String> brokers) throws InvalidDataException {
        for (String broker : brokers) {
            Matcher parts = BROKER.matcher(broker);
            if (!parts.matches() || Integer.parseInt(parts.group(1)) > 0xffff) {
                throw new InvalidDataException("the broker \"" + Text.safe(broker)
                        + "\" is not host:port with a host of letters, digits, '.' and '-', which Fabric 2.5 demands");
            }
        }
    }

    private static boolean isChanged(ConfigGroup before, ConfigGroup after, String key) {
        ConfigValue none = ConfigValue.getDefaultInstance();
        return !before.getValuesOrDefault(key, none)
                .getValue()
                .equals(after.getValuesOrDefault(key, none).getValue());
    }
}
