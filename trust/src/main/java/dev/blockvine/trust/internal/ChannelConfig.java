package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.MspVersion;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HashingAlgorithm;
import org.hyperledger.fabric.protos.peer.ACLs;
import org.hyperledger.fabric.protos.peer.APIResource;
import org.hyperledger.fabric.protos.peer.AnchorPeer;
import org.hyperledger.fabric.protos.peer.AnchorPeers;
import org.jspecify.annotations.Nullable;

/** A channel's organisations, policies and ordering service, as one config block sets them. */
public final class ChannelConfig {
    public static final int MAX_ORDERED_POLICY_DEPTH = SignatureRule.MAX_ORDERED_DEPTH;

    private static final int MAX_WARNINGS = 8;
    private static final Pattern NAME = Pattern.compile("[a-z][a-z0-9.-]{0,248}");

    private final Trust trust;
    private final String channel;
    private final BlockForm form;
    private final Config message;
    private final Organisations organisations;
    private final Map<String, Msp> applicationOrgs = new TreeMap<>();
    private final Map<String, Msp> ordererOrgs = new TreeMap<>();
    private final List<Anchor> anchors = new ArrayList<>();
    private final List<String> droppedAnchors = new ArrayList<>();
    private final PolicyTree policies;
    private final OrderingConfig ordering;
    private final ACLs acls;
    private final List<String> faults;

    private boolean isWhole = true;
    private boolean hasTriedVersion1;
    private @Nullable ChannelConfig underVersion1;

    /** An anchor peer, which is a peer that other organisations may dial first. */
    public record Anchor(String mspId, Endpoint endpoint) {}

    /**
     * Loads a configuration under the rules of {@code trust}.
     * @param knownFaults the reasons why Fabric's rules reject parts of this configuration. They
     * are kept, for warnings, only when loading under the first release's rules
     */
    private ChannelConfig(Trust trust, String channel, Config message, List<String> knownFaults)
            throws InvalidDataException {
        this.trust = trust;
        this.channel = channel;
        this.form = trust.formOf(channel);
        this.message = message;
        ConfigGroup root = message.getChannelGroup();
        String hashing = ConfigKeys.value(root, ConfigKeys.HASHING_ALGORITHM, HashingAlgorithm.parser())
                .getName();
        // Fabric also accepts the name SHA3_256, but still hashes blocks with SHA-256.
        if (!hashing.equals("SHA256") && !(hashing.equals("SHA3_256") && trust.rules() == RuleSet.FABRIC)) {
            throw new InvalidDataException("its hashing algorithm is \"" + Text.safe(hashing) + "\", not SHA256");
        }
        organisations = new Organisations(trust, channel, root);
        ConfigGroup application = ConfigKeys.group(root, ConfigKeys.APPLICATION);
        for (Map.Entry<String, Msp> org : organisations.application().entrySet()) {
            String mspId = org.getValue().id();
            applicationOrgs.put(mspId, org.getValue());
            for (AnchorPeer peer : ConfigKeys.value(
                            ConfigKeys.group(application, org.getKey()), ConfigKeys.ANCHOR_PEERS, AnchorPeers.parser())
                    .getAnchorPeersList()) {
                Endpoint.of(peer.getHost(), peer.getPort())
                        .ifPresentOrElse(
                                endpoint -> anchors.add(new Anchor(mspId, endpoint)),
                                () -> droppedAnchors.add(peer.getHost() + ":" + peer.getPort()));
            }
        }
        organisations.ordering().values().forEach(msp -> ordererOrgs.put(msp.id(), msp));
        ordering = OrderingConfig.load(
                form == BlockForm.FABRIC ? root : FabricXEndpoints.plain(root), organisations.ordering());
        policies = new PolicyTree(root, organisations);
        acls = ConfigKeys.value(application, ConfigKeys.ACLS, ACLs.parser());
        List<String> found = Stream.concat(organisations.faults().stream(), policies.faults().stream())
                .toList();
        if (trust.rules() == RuleSet.VERSION_1 && !found.isEmpty()) {
            throw new InvalidDataException(found.get(0));
        }
        faults = trust.rules() == RuleSet.FABRIC ? found : knownFaults;
    }

    /**
     * Reads the configuration in a config block. It does not check that the block is genuine.
     *
     * <p>The first release accepted some configurations whose orderers Fabric's rules reject. No
     * Fabric node can follow such a channel. It is loaded under the first release's rules ({@link
     * RuleSet#VERSION_1}) until a config update repairs it.
     */
    public static ChannelConfig of(LedgerBlock block, Trust trust) throws InvalidDataException {
        if (!block.isConfig()) {
            throw new InvalidDataException("it is not a config block");
        }
        checkName(block.channel());
        try {
            ByteString data = block.firstTransaction().data();
            boolean isWhole = true;
            ConfigEnvelope content;
            try {
                content = Wire.parseAsJava(ConfigEnvelope.parser(), data, "it");
            } catch (InvalidDataException onlyForGo) {
                content = Wire.parse(ConfigEnvelope.parser(), data, "it");
                isWhole = false;
            }
            ChannelConfig config =
                    new ChannelConfig(trust.under(RuleSet.FABRIC), block.channel(), content.getConfig(), List.of());
            config.isWhole = isWhole;
            return config.underUsableRules();
        } catch (InvalidDataException e) {
            throw new InvalidDataException("its configuration does not load: " + e.reason());
        }
    }

    /**
     * If Fabric's rules reject this channel's orderers, reloads the configuration under the first
     * release's rules, provided that those accept the orderers. Otherwise returns this.
     * @throws InvalidDataException if part of the configuration does not load, no block could be
     * verified without that part, and the first release's rules cannot load the configuration
     * either
     */
    private ChannelConfig underUsableRules() throws InvalidDataException {
        return organisations.hasLostOrderers() || !canVerifyBlocks() ? withOrderers() : this;
    }

    /**
     * Returns true if enough BFT consenters have valid identities to make a quorum, or if the
     * channel lists no BFT consenters.
     */
    private boolean acceptsAQuorum() {
        int consenters = ordering.consenters().size();
        return consenters == 0 || consenters - refusedConsenters().size() >= ordering.quorum();
    }

    private List<String> refusedConsenters() {
        List<String> reasons = new ArrayList<>();
        for (Consenter consenter : ordering.consenters()) {
            try {
                validate(identity(OrderingConfig.identityOf(consenter)));
            } catch (InvalidDataException e) {
                reasons.add("consenter " + Integer.toUnsignedString(consenter.getId()) + " needs a new certificate: "
                        + e.reason());
            }
        }
        return reasons;
    }

    private ChannelConfig withOrderers() throws InvalidDataException {
        if (faults.isEmpty()) {
            List<String> fault = Stream.concat(
                            Stream.of("Fabric refuses the identities that " + ConfigKeys.BLOCK_VALIDATION + " needs"),
                            Stream.concat(organisations.withoutMembers().stream(), refusedConsenters().stream()))
                    .toList();
            return underVersion1()
                            .filter(ChannelConfig::canVerifyBlocks)
                            .filter(ChannelConfig::acceptsAQuorum)
                            .isPresent()
                    ? new ChannelConfig(trust.under(RuleSet.VERSION_1), channel, message, fault)
                    : this;
        }
        if (!canVerifyBlocks() && underVersion1().isEmpty()) {
            throw new InvalidDataException("no later block could be verified, as " + faults.get(0));
        }
        return underVersion1().orElse(this);
    }

    /**
     * Loads another configuration of this channel under the same rules as this one. Throws if
     * {@code next} has a new fault, which is an MSP or policy that does not load. Faults that this
     * configuration already has may remain.
     */
    public ChannelConfig with(Config next) throws InvalidDataException {
        return withoutNewFaults(new ChannelConfig(trust, channel, next, List.of()));
    }

    /**
     * Loads another configuration of this channel under the rules that {@link #of} would choose for
     * it, which may differ from this configuration's rules. If Fabric's rules are chosen, it throws
     * on a new fault, as {@link #with} does.
     */
    public ChannelConfig asLoaded(Config next) throws InvalidDataException {
        ChannelConfig config =
                new ChannelConfig(trust.under(RuleSet.FABRIC), channel, next, List.of()).underUsableRules();
        return config.trust.rules() == RuleSet.FABRIC ? withoutNewFaults(config) : config;
    }

    private ChannelConfig withoutNewFaults(ChannelConfig config) throws InvalidDataException {
        for (String fault : config.faults) {
            if (!faults.contains(fault)) {
                throw new InvalidDataException(fault);
            }
        }
        return config;
    }

    /** Returns the number of MSPs and policies that do not load under Fabric's rules. */
    public int faultCount() {
        return faults.size();
    }

    /**
     * Returns false if reading the configuration dropped unknown fields, so that it cannot be written back unchanged.
     */
    public boolean isWhole() {
        return isWhole;
    }

    /** Returns this configuration under {@link RuleSet#VERSION_1}, or empty if it does not load under those rules. */
    public synchronized Optional<ChannelConfig> underVersion1() {
        if (trust.rules() == RuleSet.VERSION_1) {
            return Optional.of(this);
        }
        if (!hasTriedVersion1) {
            hasTriedVersion1 = true;
            try {
                underVersion1 = new ChannelConfig(trust.under(RuleSet.VERSION_1), channel, message, faults);
            } catch (InvalidDataException refused) {
                // The first release cannot load this configuration, so none of its nodes can be on
                // the channel. The result stays empty.
            }
        }
        return Optional.ofNullable(underVersion1);
    }

    /**
     * Returns the configuration against which to check the sender and the signers of an update.
     * That is normally this one. If an MSP or policy does not load under Fabric's rules, it is this
     * configuration under the first release's rules, provided that those load it. An organisation
     * with a broken MSP can then still send and sign the update that repairs the MSP.
     */
    public ChannelConfig forUpdates() {
        return faults.isEmpty() ? this : underVersion1().orElse(this);
    }

    /** Returns the {@link #refusals}, and then a warning for each listed address that this node cannot dial. */
    public List<String> warnings() {
        Stream<String> dropped = Stream.concat(
                        ordering.droppedEndpoints().stream().map(text -> "the orderer endpoint \"" + text + "\""),
                        droppedAnchors.stream().map(text -> "the anchor peer \"" + text + "\""))
                .map(what -> Text.safe(what)
                        + " is not a valid host:port, so it is not dialled until a config update corrects it");
        return Stream.concat(refusals().stream(), dropped.limit(MAX_WARNINGS)).toList();
    }

    /** Returns warnings for the operator about the parts of this configuration that Fabric's rules refuse. */
    public List<String> refusals() {
        String effect = trust.rules() == RuleSet.FABRIC
                ? ". It lets nobody in until a config update mends it"
                : ". Fabric's nodes cannot follow this channel; mend it with a config update";
        return Stream.concat(faults.stream().map(fault -> fault + effect), organisations.withoutMembers().stream())
                .limit(MAX_WARNINGS)
                .map(Text::safe)
                .toList();
    }

    /**
     * Returns true if the block validation policy can be met at all. It cannot if it needs
     * organisations or identities that this configuration does not accept.
     */
    public boolean canVerifyBlocks() {
        return policy(ConfigKeys.BLOCK_VALIDATION).canBeMet();
    }

    public static void checkName(String channel) throws InvalidDataException {
        if (!NAME.matcher(channel).matches()) {
            throw new InvalidDataException("the channel name \"" + channel
                    + "\" is not 1 to 249 of a-z, 0-9, '.' and '-', starting with a letter");
        }
    }

    /**
     * Returns true if at least one of the channels defines the identity's MSP, and every channel that does has revoked
     * the identity.
     */
    static boolean isRevokedByAll(Collection<ChannelConfig> channels, ValidatedIdentity validated) {
        List<Msp> copies = channels.stream()
                .map(config -> config.organisations.all().get(validated.mspId()))
                .filter(Objects::nonNull)
                .toList();
        return !copies.isEmpty() && copies.stream().allMatch(msp -> msp.hasRevoked(validated));
    }

    public String channel() {
        return channel;
    }

    public long sequence() {
        return message.getSequence();
    }

    public Config message() {
        return message;
    }

    public Trust trust() {
        return trust;
    }

    public BlockForm form() {
        return form;
    }

    public boolean isV3() {
        return organisations.version() == MspVersion.V3_0;
    }

    public OrderingConfig ordering() {
        return ordering;
    }

    /** Returns the organisations whose peers may be on the channel, by MSP ID. */
    public Map<String, Msp> applicationOrgs() {
        return Collections.unmodifiableMap(applicationOrgs);
    }

    /** Returns the organisations whose nodes may order the channel, by MSP ID. */
    public Map<String, Msp> ordererOrgs() {
        return Collections.unmodifiableMap(ordererOrgs);
    }

    public List<Anchor> anchors() {
        return Collections.unmodifiableList(anchors);
    }

    /** Returns the TLS authorities of every organisation of the channels, including those of the orderers. */
    public static List<X509Certificate> tlsAuthoritiesOf(Stream<ChannelConfig> channels) {
        return channels.flatMap(config -> config.organisations.all().values().stream())
                .flatMap(msp -> msp.tlsAuthorities().stream())
                .toList();
    }

    AccessPolicy policy(String path) {
        return policies.get(path);
    }

    /** Returns the path of the policy that guards a peer's resource, such as {@code event/Block}. */
    public String policyFor(String resource) {
        String path = acls.getAclsOrDefault(resource, APIResource.getDefaultInstance())
                .getPolicyRef();
        return path.isEmpty()
                ? ConfigKeys.APPLICATION_READERS
                : path.startsWith("/") ? path : "/Channel/Application/" + path;
    }

    /**
     * Parses the identity of a transaction's creator or of a signer. On a Fabric-X channel, the
     * bytes may hold just the ID of a certificate that the MSP lists.
     */
    public Identity identity(ByteString encoded) throws InvalidDataException {
        return organisations.identity(encoded);
    }

    public ValidatedIdentity validate(Identity identity) throws InvalidDataException {
        return organisations.validate(identity);
    }

    /**
     * Returns the signer that Fabric's policies would see for an identity that {@link #validate}
     * has refused, if they would see one. See {@link Msp#recognise}.
     */
    Optional<ValidatedIdentity> recognise(Identity identity) {
        return organisations.recognise(identity);
    }

    /** Checks that an identity is valid here and meets a policy by itself. The caller checks its signature. */
    public ValidatedIdentity authorise(Identity identity, String policyPath) throws InvalidDataException {
        ValidatedIdentity validated = validate(identity);
        if (!policy(policyPath).isMetBy(List.of(validated))) {
            throw new InvalidDataException(identity + " does not meet the policy " + policyPath);
        }
        return validated;
    }
}
