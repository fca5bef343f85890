package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.FabricXCreator;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Credential;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.Trust;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.HashingAlgorithm;
import org.hyperledger.fabric.protos.msp.MSPConfig;
import org.hyperledger.fabric.protos.peer.ACLs;
import org.hyperledger.fabric.protos.peer.APIResource;
import org.hyperledger.fabric.protos.peer.AnchorPeer;
import org.hyperledger.fabric.protos.peer.AnchorPeers;

/** A channel's organisations, policies and ordering service, as one config block sets them. */
public final class ChannelConfig {
    private static final Pattern NAME = Pattern.compile("[a-z][a-z0-9.-]{0,248}");
    private static final int X509_MSP_TYPE = 0;

    private final Trust trust;
    private final String channel;
    private final BlockForm form;
    private final Config message;
    private final Map<String, Msp> msps = new TreeMap<>();
    private final Map<String, Msp> applicationOrgs = new TreeMap<>();
    private final Map<String, Msp> ordererOrgs = new TreeMap<>();
    private final List<Anchor> anchors = new ArrayList<>();
    private final PolicyTree policies;
    private final OrderingConfig ordering;
    private final ACLs acls;
    private final boolean v3;

    /** A peer that other organisations may dial first. */
    public record Anchor(String mspId, Endpoint endpoint) {}

    private ChannelConfig(Trust trust, String channel, Config message) throws InvalidDataException {
        this.trust = trust;
        this.channel = channel;
        this.form = trust.formOf(channel);
        this.message = message;
        ConfigGroup root = message.getChannelGroup();
        String hashing = ConfigKeys.value(root, ConfigKeys.HASHING_ALGORITHM, HashingAlgorithm.parser())
                .getName();
        if (!hashing.equals("SHA256")) {
            throw new InvalidDataException("its hashing algorithm is \"" + hashing + "\", not SHA256");
        }
        ConfigGroup application = ConfigKeys.group(root, ConfigKeys.APPLICATION);
        for (Map.Entry<String, Msp> org : loadMsps(application).entrySet()) {
            String mspId = org.getValue().id();
            applicationOrgs.put(mspId, org.getValue());
            for (AnchorPeer peer : ConfigKeys.value(
                            ConfigKeys.group(application, org.getKey()), ConfigKeys.ANCHOR_PEERS, AnchorPeers.parser())
                    .getAnchorPeersList()) {
                Endpoint.of(peer.getHost(), peer.getPort())
                        .ifPresent(endpoint -> anchors.add(new Anchor(mspId, endpoint)));
            }
        }
        Map<String, Msp> orderers = loadMsps(ConfigKeys.group(root, ConfigKeys.ORDERER));
        orderers.values().forEach(msp -> ordererOrgs.put(msp.id(), msp));
        ordering = OrderingConfig.load(form == BlockForm.FABRIC ? root : FabricXEndpoints.plain(root), orderers);
        policies = new PolicyTree(root, this::identity);
        acls = ConfigKeys.value(application, ConfigKeys.ACLS, ACLs.parser());
        v3 = ConfigKeys.value(root, ConfigKeys.CAPABILITIES, Capabilities.parser())
                .containsCapabilities(ConfigKeys.V3);
    }

    /** Reads the configuration in a config block. It does not check that the block is genuine. */
    public static ChannelConfig of(LedgerBlock block, Trust trust) throws InvalidDataException {
        if (!block.isConfig()) {
            throw new InvalidDataException("it is not a config block");
        }
        checkName(block.channel());
        try {
            return new ChannelConfig(
                    trust,
                    block.channel(),
                    Wire.parse(ConfigEnvelope.parser(), block.firstTransaction().data(), "it")
                            .getConfig());
        } catch (InvalidDataException e) {
            throw new InvalidDataException("its configuration does not load: " + e.reason());
        }
    }

    /** What this channel would be under another configuration. */
    public ChannelConfig with(Config next) throws InvalidDataException {
        return new ChannelConfig(trust, channel, next);
    }

    public static void checkName(String channel) throws InvalidDataException {
        if (!NAME.matcher(channel).matches()) {
            throw new InvalidDataException("the channel name \"" + channel
                    + "\" is not 1 to 249 of a-z, 0-9, '.' and '-', starting with a letter");
        }
    }

    /** True if some of the channels define the credential's MSP, and each of those has revoked it. */
    public static boolean isRevokedByAll(Collection<ChannelConfig> channels, Credential credential) {
        List<Msp> copies = channels.stream()
                .map(config -> config.msps.get(credential.mspId()))
                .filter(Objects::nonNull)
                .toList();
        return !copies.isEmpty() && copies.stream().allMatch(msp -> msp.hasRevoked(credential));
    }

    /** By group name. Idemix organisations are left out: they have no certificates, and their members no part in this. */
    private Map<String, Msp> loadMsps(ConfigGroup parent) throws InvalidDataException {
        Map<String, Msp> byGroup = new TreeMap<>();
        for (Map.Entry<String, ConfigGroup> org : parent.getGroupsMap().entrySet()) {
            MSPConfig config = ConfigKeys.value(org.getValue(), ConfigKeys.MSP, MSPConfig.parser());
            if (config.getType() == X509_MSP_TYPE) {
                try {
                    Msp msp = trust.msp(config.getConfig());
                    byGroup.put(org.getKey(), msp);
                    msps.putIfAbsent(msp.id(), msp);
                } catch (InvalidDataException e) {
                    throw new InvalidDataException("the MSP of " + org.getKey() + " is unusable: " + e.reason());
                }
            }
        }
        return byGroup;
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
        return v3;
    }

    public OrderingConfig ordering() {
        return ordering;
    }

    /** The organisations whose peers may be on the channel, by MSP ID. */
    public Map<String, Msp> applicationOrgs() {
        return Collections.unmodifiableMap(applicationOrgs);
    }

    /** The organisations whose nodes may order the channel, by MSP ID. */
    public Map<String, Msp> ordererOrgs() {
        return Collections.unmodifiableMap(ordererOrgs);
    }

    public List<Anchor> anchors() {
        return Collections.unmodifiableList(anchors);
    }

    /** The TLS authorities of every organisation of the channels, the orderers' included. */
    public static List<X509Certificate> tlsAuthoritiesOf(Stream<ChannelConfig> channels) {
        return channels.flatMap(config -> config.msps.values().stream())
                .flatMap(msp -> msp.tlsAuthorities().stream())
                .toList();
    }

    AccessPolicy policy(String path) {
        return policies.get(path);
    }

    /** The path of the policy that guards a peer's resource, such as {@code event/Block}. */
    public String policyFor(String resource) {
        String path = acls.getAclsOrDefault(resource, APIResource.getDefaultInstance())
                .getPolicyRef();
        return path.isEmpty()
                ? ConfigKeys.APPLICATION_READERS
                : path.startsWith("/") ? path : "/Channel/Application/" + path;
    }

    /** Parses a creator or signer. In Fabric-X's form, it may name a certificate that its MSP lists here. */
    public Identity identity(ByteString encoded) throws InvalidDataException {
        if (form == BlockForm.FABRIC) {
            return trust.identity(encoded);
        }
        FabricXCreator creator = Wire.parse(FabricXCreator.parser(), encoded, "the identity");
        if (!creator.hasCertificateId()) {
            return trust.identity(encoded);
        }
        Msp msp = msps.get(creator.getMspid());
        if (msp == null) {
            throw new InvalidDataException(
                    "the organisation \"" + Text.safe(creator.getMspid()) + "\" is not in channel " + channel);
        }
        return trust.identity(Identity.serialize(msp.id(), msp.knownCertificate(creator.getCertificateId())));
    }

    public Credential validate(Identity identity) throws InvalidDataException {
        Msp msp = msps.get(identity.mspId());
        if (msp == null) {
            throw new InvalidDataException("the organisation of " + identity + " is not in channel " + channel);
        }
        if (!v3 && RealSignatures.isEd25519(identity.certificate().getPublicKey())) {
            throw new InvalidDataException(identity + " has an Ed25519 key, which needs the channel capability V3_0");
        }
        return msp.validate(identity);
    }

    /** Checks that an identity is valid here and meets a policy by itself. The caller checks its signature. */
    public Credential authorise(Identity identity, String policyPath) throws InvalidDataException {
        Credential credential = validate(identity);
        if (!policy(policyPath).isMetBy(List.of(credential))) {
            throw new InvalidDataException(identity + " does not meet the policy " + policyPath);
        }
        return credential;
    }
}
