package dev.blockvine.trust.internal.provision;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import com.google.protobuf.MessageLite;
import com.google.protobuf.Timestamp;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.ConfigKeys;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.Policies;
import dev.blockvine.trust.internal.RaftConfig;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.BlockDataHashingStructure;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.Capability;
import org.hyperledger.fabric.protos.common.ChannelHeader;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigPolicy;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.Envelope;
import org.hyperledger.fabric.protos.common.HashingAlgorithm;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.ImplicitMetaPolicy.Rule;
import org.hyperledger.fabric.protos.common.MSPRole.MSPRoleType;
import org.hyperledger.fabric.protos.common.OrdererAddresses;
import org.hyperledger.fabric.protos.common.Orderers;
import org.hyperledger.fabric.protos.common.Policy;
import org.hyperledger.fabric.protos.common.SignatureHeader;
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

/** Builds a channel's configuration, with the policies of Fabric's samples. */
public final class ChannelPlan {
    private static final String SOLO = "solo";
    private static final String ADMINS = "Admins";
    private static final String READERS = "Readers";
    private static final String WRITERS = "Writers";
    private static final String ENDORSEMENT = "Endorsement";
    private static final String BLOCK_VALIDATION = "BlockValidation";

    private final String channel;
    private final ConfigGroup.Builder root;
    private final ConfigGroup.Builder application;
    private final ConfigGroup.Builder orderer;

    /** Starts from a channel's current configuration, to plan an update. */
    public ChannelPlan(ChannelConfig current) {
        ConfigGroup group = current.message().getChannelGroup();
        this.channel = current.channel();
        this.root = group.toBuilder();
        this.application = ConfigKeys.group(group, ConfigKeys.APPLICATION).toBuilder();
        this.orderer = ConfigKeys.group(group, ConfigKeys.ORDERER).toBuilder();
    }

    /**
     * Starts a plan for a new channel with the solo engine. A batch is cut at 500 transactions, at
     * 2 MiB or after 2 seconds, whichever comes first.
     */
    public ChannelPlan(String channel) {
        this.channel = channel;
        this.root = parentGroup();
        this.application = parentGroup();
        this.orderer = parentGroup();
        put(
                root,
                ConfigKeys.HASHING_ALGORITHM,
                HashingAlgorithm.newBuilder().setName("SHA256").build());
        put(
                root,
                ConfigKeys.DATA_HASHING_STRUCTURE,
                BlockDataHashingStructure.newBuilder().setWidth(-1).build());
        capability(root, "V2_0");
        capability(orderer, "V2_0");
        capability(application, "V2_5");
        put(application, ENDORSEMENT, Policies.overChildren(Rule.MAJORITY, ENDORSEMENT));
        put(application, "LifecycleEndorsement", Policies.overChildren(Rule.MAJORITY, ENDORSEMENT));
        put(orderer, BLOCK_VALIDATION, Policies.overChildren(Rule.ANY, WRITERS));
        setConsensus(ConsensusType.newBuilder().setType(SOLO).build());
        setBatch(500, 2 << 20, 10 << 20, ofSeconds(2));
    }

    /** A change to a plan. */
    public interface Edit {
        void apply(ChannelPlan plan) throws InvalidDataException;
    }

    /** Adds an organisation of peers, or replaces it. */
    public void putApplicationOrg(FabricMSPConfig msp, List<Endpoint> anchors) {
        String id = msp.getName();
        ConfigGroup.Builder org = orgGroup(msp);
        put(org, READERS, Policies.anyRole(id, MSPRoleType.ADMIN, MSPRoleType.PEER, MSPRoleType.CLIENT));
        put(org, WRITERS, Policies.anyRole(id, MSPRoleType.ADMIN, MSPRoleType.CLIENT));
        put(org, ENDORSEMENT, Policies.anyRole(id, MSPRoleType.PEER));
        put(org, ConfigKeys.ANCHOR_PEERS, anchorPeers(anchors));
        application.putGroups(id, org.build());
    }

    public void removeApplicationOrg(String mspId) throws InvalidDataException {
        application.removeGroups(keyOf(application, mspId));
    }

    public void setAnchors(String mspId, List<Endpoint> anchors) throws InvalidDataException {
        String key = keyOf(application, mspId);
        ConfigGroup.Builder org = application.getGroupsOrThrow(key).toBuilder();
        put(org, ConfigKeys.ANCHOR_PEERS, anchorPeers(anchors));
        application.putGroups(key, org.build());
    }

    /**
     * Adds a revocation list to the organisation's MSP, in the Application section, the Orderer
     * section or both.
     */
    public void addRevocationList(String mspId, ByteString list) throws InvalidDataException {
        boolean found = false;
        for (ConfigGroup.Builder section : List.of(application, orderer)) {
            for (String key : keysOf(section, mspId)) {
                ConfigGroup.Builder org = section.getGroupsOrThrow(key).toBuilder();
                put(
                        org,
                        ConfigKeys.MSP,
                        MSPConfig.newBuilder()
                                .setConfig(definitionOf(org.build()).toBuilder()
                                        .addRevocationList(list)
                                        .build()
                                        .toByteString())
                                .build());
                section.putGroups(key, org.build());
                found = true;
            }
        }
        if (!found) {
            throw noSuchOrg(mspId);
        }
    }

    /**
     * Adds a BFT or Raft consenter, and adds its address to its organisation's endpoints. Raft ignores the consenter's
     * ID and identity.
     */
    public void addConsenter(Consenter consenter) throws InvalidDataException {
        addConsenter(consenter, new Endpoint(consenter.getHost(), consenter.getPort()));
    }

    /** Adds a consenter that clients and peers reach at {@code endpoint}. */
    public void addConsenter(Consenter consenter, Endpoint endpoint) throws InvalidDataException {
        ConsensusType consensus = consensus();
        if (consensus.getType().equals(RaftConfig.TYPE)) {
            setRaft(consensus, RaftConfig.metadataOf(consensus).toBuilder().addConsenters(forRaft(consenter)));
        } else {
            setConsenters(
                    Stream.concat(consenters().stream(), Stream.of(consenter)).toList());
        }
        editEndpoints(consenter.getMspId(), endpoint, Set::add);
    }

    /** Removes a BFT consenter, and its address from its organisation's endpoints. */
    public void removeConsenter(int id) throws InvalidDataException {
        Consenter leaving = consenters().stream()
                .filter(consenter -> consenter.getId() == id)
                .findFirst()
                .orElseThrow(() -> new InvalidDataException("the channel has no consenter " + id));
        setConsenters(consenters().stream()
                .filter(consenter -> consenter.getId() != id)
                .toList());
        editEndpoints(leaving.getMspId(), new Endpoint(leaving.getHost(), leaving.getPort()), Set::remove);
    }

    /** Removes the consenter at an address, and that address from the organisations' endpoints. */
    public void removeConsenter(Endpoint address) throws InvalidDataException {
        ConsensusType consensus = consensus();
        InvalidDataException none = new InvalidDataException("the channel has no consenter at " + address);
        if (!consensus.getType().equals(RaftConfig.TYPE)) {
            removeConsenter(consenters().stream()
                    .filter(each -> new Endpoint(each.getHost(), each.getPort()).equals(address))
                    .findFirst()
                    .orElseThrow(() -> none)
                    .getId());
            return;
        }
        ConfigMetadata before = RaftConfig.metadataOf(consensus);
        var staying = before.getConsentersList().stream()
                .filter(each -> !new Endpoint(each.getHost(), each.getPort()).equals(address))
                .toList();
        if (staying.size() == before.getConsentersCount()) {
            throw none;
        }
        setRaft(consensus, before.toBuilder().clearConsenters().addAllConsenters(staying));
        unlist(address);
    }

    /** Removes an endpoint for clients and peers from each organisation of orderers that lists it. */
    public void removeEndpoint(Endpoint endpoint) throws InvalidDataException {
        if (!unlist(endpoint)) {
            throw new InvalidDataException("no organisation of orderers lists the endpoint " + endpoint
                    + ". Give it as the channel lists it, or leave it out");
        }
    }

    /**
     * Removes the endpoint from every orderer organisation that lists it. Returns false if none
     * does.
     */
    private boolean unlist(Endpoint address) throws InvalidDataException {
        boolean found = false;
        for (ConfigGroup org : List.copyOf(orderer.getGroupsMap().values())) {
            if (ConfigKeys.value(org, ConfigKeys.ENDPOINTS, OrdererAddresses.parser())
                    .getAddressesList()
                    .contains(address.toString())) {
                editEndpoints(definitionOf(org).getName(), address, Set::remove);
                found = true;
            }
        }
        return found;
    }

    private ConsensusType consensus() throws InvalidDataException {
        return ConfigKeys.value(orderer.build(), ConfigKeys.CONSENSUS_TYPE, ConsensusType.parser());
    }

    private void setRaft(ConsensusType consensus, ConfigMetadata.Builder metadata) {
        setConsensus(consensus.toBuilder()
                .setMetadata(metadata.build().toByteString())
                .build());
    }

    private static org.hyperledger.fabric.protos.orderer.etcdraft.Consenter forRaft(Consenter consenter) {
        return org.hyperledger.fabric.protos.orderer.etcdraft.Consenter.newBuilder()
                .setHost(consenter.getHost())
                .setPort(consenter.getPort())
                .setClientTlsCert(consenter.getClientTlsCert())
                .setServerTlsCert(consenter.getServerTlsCert())
                .build();
    }

    /** Selects Raft ordering, with an election timeout of two seconds. */
    private void orderByRaft(List<Consenter> consenters) {
        setRaft(
                ConsensusType.newBuilder().setType(RaftConfig.TYPE).build(),
                ConfigMetadata.newBuilder()
                        .addAllConsenters(
                                consenters.stream().map(ChannelPlan::forRaft).toList())
                        .setOptions(Options.newBuilder()
                                .setTickInterval("200ms")
                                .setElectionTick(10)
                                .setHeartbeatTick(1)
                                .setMaxInflightBlocks(5)
                                .setSnapshotIntervalSize(16 << 20)));
    }

    private void orderByKafka(List<Endpoint> brokers) {
        setConsensus(ConsensusType.newBuilder().setType(OrderingConfig.KAFKA).build());
        put(
                orderer,
                ConfigKeys.KAFKA_BROKERS,
                KafkaBrokers.newBuilder()
                        .addAllBrokers(brokers.stream().map(Endpoint::toString).toList())
                        .build());
    }

    private List<Consenter> consenters() throws InvalidDataException {
        return ConfigKeys.value(orderer.build(), ConfigKeys.CONSENTERS, Orderers.parser())
                .getConsenterMappingList();
    }

    private void editEndpoints(String mspId, Endpoint endpoint, BiConsumer<Set<String>, String> edit)
            throws InvalidDataException {
        String key = keyOf(orderer, mspId);
        ConfigGroup.Builder org = orderer.getGroupsOrThrow(key).toBuilder();
        Set<String> addresses =
                new LinkedHashSet<>(ConfigKeys.value(org.build(), ConfigKeys.ENDPOINTS, OrdererAddresses.parser())
                        .getAddressesList());
        edit.accept(addresses, endpoint.toString());
        put(
                org,
                ConfigKeys.ENDPOINTS,
                OrdererAddresses.newBuilder().addAllAddresses(addresses).build());
        orderer.putGroups(key, org.build());
    }

    /**
     * Returns the names of an organisation's groups in a section (Application or Orderer). A
     * group's name need not be its MSP ID.
     */
    private static List<String> keysOf(ConfigGroup.Builder section, String mspId) throws InvalidDataException {
        List<String> keys = new ArrayList<>();
        for (Map.Entry<String, ConfigGroup> org : section.getGroupsMap().entrySet()) {
            if (definitionOf(org.getValue()).getName().equals(mspId)) {
                keys.add(org.getKey());
            }
        }
        return keys;
    }

    private static String keyOf(ConfigGroup.Builder section, String mspId) throws InvalidDataException {
        return keysOf(section, mspId).stream().findFirst().orElseThrow(() -> noSuchOrg(mspId));
    }

    private static InvalidDataException noSuchOrg(String mspId) {
        return new InvalidDataException("the channel has no such organisation as " + mspId);
    }

    private static FabricMSPConfig definitionOf(ConfigGroup org) throws InvalidDataException {
        return Wire.parse(
                FabricMSPConfig.parser(),
                ConfigKeys.value(org, ConfigKeys.MSP, MSPConfig.parser()).getConfig(),
                "an MSP");
    }

    private static AnchorPeers anchorPeers(List<Endpoint> anchors) {
        return AnchorPeers.newBuilder()
                .addAllAnchorPeers(anchors.stream()
                        .map(anchor -> AnchorPeer.newBuilder()
                                .setHost(anchor.host())
                                .setPort(anchor.port())
                                .build())
                        .toList())
                .build();
    }

    /** Adds an organisation of orderers, or replaces it. */
    public void putOrdererOrg(FabricMSPConfig msp, List<Endpoint> endpoints) {
        ConfigGroup.Builder org = orgGroup(msp);
        put(org, READERS, Policies.anyRole(msp.getName(), MSPRoleType.MEMBER));
        put(org, WRITERS, Policies.anyRole(msp.getName(), MSPRoleType.MEMBER));
        put(
                org,
                ConfigKeys.ENDPOINTS,
                OrdererAddresses.newBuilder()
                        .addAllAddresses(
                                endpoints.stream().map(Endpoint::toString).toList())
                        .build());
        orderer.putGroups(msp.getName(), org.build());
    }

    public void setBatch(int maxCount, int preferredBytes, int absoluteBytes, Duration timeout) {
        put(
                orderer,
                ConfigKeys.BATCH_SIZE,
                BatchSize.newBuilder()
                        .setMaxMessageCount(maxCount)
                        .setPreferredMaxBytes(preferredBytes)
                        .setAbsoluteMaxBytes(absoluteBytes)
                        .build());
        put(
                orderer,
                ConfigKeys.BATCH_TIMEOUT,
                BatchTimeout.newBuilder().setTimeout(Durations.format(timeout)).build());
    }

    public void setConsensus(ConsensusType type) {
        put(orderer, ConfigKeys.CONSENSUS_TYPE, type);
    }

    /**
     * Selects the ordering engine of the given type. Kafka uses only {@code brokers}, solo uses
     * neither list, and every other type uses only {@code consenters}.
     */
    public void orderBy(String type, List<Consenter> consenters, List<Endpoint> brokers) {
        switch (type) {
            case SOLO -> setConsensus(ConsensusType.newBuilder().setType(SOLO).build());
            case RaftConfig.TYPE -> orderByRaft(consenters);
            case OrderingConfig.KAFKA -> orderByKafka(brokers);
            default -> orderBy(type, consenters);
        }
    }

    /**
     * Selects an ordering engine, such as BFT, whose consenters are listed by ID and identity in
     * the channel's consenter mapping. This also enables the capability V3_0.
     */
    public void orderBy(String type, List<Consenter> consenters) {
        useV3();
        setConsensus(ConsensusType.newBuilder().setType(type).build());
        setConsenters(consenters);
    }

    /** Returns an entry for a consenter mapping. Both certificates must be in PEM. */
    public static Consenter consenter(
            int id, Endpoint address, String mspId, ByteString identity, ByteString tlsCertificate) {
        return Consenter.newBuilder()
                .setId(id)
                .setHost(address.host())
                .setPort(address.port())
                .setMspId(mspId)
                .setIdentity(identity)
                .setClientTlsCert(tlsCertificate)
                .setServerTlsCert(tlsCertificate)
                .build();
    }

    /** Allows Ed25519 identities and BFT signatures. */
    public void useV3() {
        capability(root, ConfigKeys.V3);
    }

    /** Sets the BFT consenter mapping, and the block validation policy that goes with it. */
    public void setConsenters(List<Consenter> consenters) {

        put(
                orderer,
                ConfigKeys.CONSENTERS,
                Orderers.newBuilder().addAllConsenterMapping(consenters).build());
        put(orderer, BLOCK_VALIDATION, OrderingConfig.validationPolicy(consenters));
    }

    /** Sets the ACL for one of a peer's resources, such as {@code event/Block}, and removes all other ACLs. */
    public void setAcl(String resource, String policyPath) {
        put(
                application,
                ConfigKeys.ACLS,
                ACLs.newBuilder()
                        .putAcls(
                                resource,
                                APIResource.newBuilder()
                                        .setPolicyRef(policyPath)
                                        .build())
                        .build());
    }

    public ConfigGroup group() {
        return root.clone()
                .putGroups(ConfigKeys.APPLICATION, application.build())
                .putGroups(ConfigKeys.ORDERER, orderer.build())
                .build();
    }

    /** Returns the encoded {@code ConfigEnvelope}, which is the data of a config transaction. */
    public ByteString configEnvelope(long sequence) {
        return ConfigEnvelope.newBuilder()
                .setConfig(Config.newBuilder().setSequence(sequence).setChannelGroup(group()))
                .build()
                .toByteString();
    }

    /** Returns the encoded genesis block. */
    public ByteString genesis(Instant now, RandomGenerator random) {
        ByteString nonce = Randoms.bytes(EnvelopeDraft.NONCE_BYTES, random);
        ChannelHeader header = ChannelHeader.newBuilder()
                .setType(HeaderType.CONFIG_VALUE)
                .setVersion(1)
                .setChannelId(channel)
                .setTxId(ParsedEnvelope.idOf(nonce, ByteString.EMPTY))
                .setTimestamp(Timestamp.newBuilder().setSeconds(now.getEpochSecond()))
                .build();
        ByteString payload = ParsedEnvelope.payload(
                header, SignatureHeader.newBuilder().setNonce(nonce).build(), configEnvelope(0));
        return BlockDraft.of(
                        0,
                        ByteString.EMPTY,
                        List.of(Envelope.newBuilder()
                                .setPayload(payload)
                                .build()
                                .toByteString()),
                        0)
                .seal(List.of());
    }

    private static ConfigGroup.Builder parentGroup() {
        ConfigGroup.Builder group = ConfigGroup.newBuilder().setModPolicy(ADMINS);
        put(group, READERS, Policies.overChildren(Rule.ANY, READERS));
        put(group, WRITERS, Policies.overChildren(Rule.ANY, WRITERS));
        put(group, ADMINS, Policies.overChildren(Rule.MAJORITY, ADMINS));
        return group;
    }

    private static ConfigGroup.Builder orgGroup(FabricMSPConfig msp) {
        ConfigGroup.Builder group = ConfigGroup.newBuilder().setModPolicy(ADMINS);
        put(
                group,
                ConfigKeys.MSP,
                MSPConfig.newBuilder().setConfig(msp.toByteString()).build());
        put(group, ADMINS, Policies.anyRole(msp.getName(), MSPRoleType.ADMIN));
        return group;
    }

    private static void capability(ConfigGroup.Builder group, String name) {
        put(
                group,
                ConfigKeys.CAPABILITIES,
                Capabilities.newBuilder()
                        .putCapabilities(name, Capability.getDefaultInstance())
                        .build());
    }

    private static void put(ConfigGroup.Builder group, String key, MessageLite value) {
        group.putValues(
                key,
                group
                        .getValuesOrDefault(
                                key,
                                ConfigValue.newBuilder().setModPolicy(ADMINS).build())
                        .toBuilder()
                        .setValue(value.toByteString())
                        .build());
    }

    private static void put(ConfigGroup.Builder group, String key, Policy policy) {
        group.putPolicies(
                key,
                group
                        .getPoliciesOrDefault(
                                key,
                                ConfigPolicy.newBuilder().setModPolicy(ADMINS).build())
                        .toBuilder()
                        .setPolicy(policy)
                        .build());
    }
}
