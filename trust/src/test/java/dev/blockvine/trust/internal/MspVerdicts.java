package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.KeyType;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.Capabilities;
import org.hyperledger.fabric.protos.common.Capability;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigValue;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.msp.MSPConfig;

/**
 * Gives Blockvine's verdict on an MSP and an identity, in the same words as Fabric's recorded
 * verdicts in {@code verdicts.tsv}.
 */
final class MspVerdicts {
    static final String VALID = "valid";
    static final String IDENTITY_REFUSED = "identity-refused";
    static final String MSP_REFUSED = "msp-refused";

    private static final Instant NOW = Instant.parse("2027-01-01T00:00:00Z");
    private static final String GROUP = "Newcomer";

    private final Trust trust = new Trust(RealSignatures.fastest());
    private final SplittableRandom random = new SplittableRandom(1);
    private final Organisation ordering =
            Organisation.create("HostOrdererMSP", "ordering", KeyType.ECDSA_P256, NOW, random);
    private final Organisation host = Organisation.create("HostMSP", "host", KeyType.ECDSA_P256, NOW, random);
    private final SigningIdentity admin = host.enrol("admin", Organisation.ADMIN, trust);
    private final SigningIdentity orderer = ordering.enrol("orderer", Organisation.ORDERER, trust);

    private final Map<String, ChainTip> chains = new HashMap<>();

    /**
     * One verdict.
     * @param word the verdict as {@code verdicts.tsv} writes it
     * @param roles the numbers of a valid identity's roles, in rising order
     */
    record Verdict(String word, String roles, String reason) {}

    /**
     * Gives the verdict of a node that only receives blocks. It verifies a config block that adds
     * the organisation, and the block after that, and then validates the identity.
     */
    Verdict asFollower(ByteString msp, ByteString identity, String capability) throws InvalidDataException {
        ChainTip tip = genesis(capability);
        ByteString content = ConfigEnvelope.newBuilder()
                .setConfig(Config.newBuilder().setSequence(1).setChannelGroup(withOrg(tip.config(), msp)))
                .build()
                .toByteString();
        tip = append(append(tip, HeaderType.CONFIG, content), HeaderType.MESSAGE, ByteString.EMPTY);
        Verdict verdict = judge(tip.config(), identity);
        boolean isShutOut = tip.config().applicationOrgs().size() == 1 && !verdict.word.equals(VALID);
        return isShutOut ? new Verdict(MSP_REFUSED, "", tip.config().warnings().get(0)) : verdict;
    }

    /**
     * Gives an orderer's verdict. It applies an update that adds the organisation, and then
     * validates the identity under the resulting configuration.
     */
    Verdict asOrderer(ByteString msp, ByteString identity, String capability) throws InvalidDataException {
        ChannelConfig current = genesis(capability).config();
        ParsedEnvelope update = ParsedEnvelope.parse(envelope(
                admin,
                HeaderType.CONFIG_UPDATE,
                ConfigUpdates.write(current, withOrg(current, msp), List.of(admin), random)));
        try {
            return judge(ConfigUpdates.apply(current, update), identity);
        } catch (InvalidDataException e) {
            return new Verdict(MSP_REFUSED, "", e.reason());
        }
    }

    private static Verdict judge(ChannelConfig config, ByteString identity) {
        try {
            String roles = config.validate(config.identity(identity)).roles().stream()
                    .map(role -> String.valueOf(role.getNumber()))
                    .sorted()
                    .collect(Collectors.joining());
            return new Verdict(VALID, roles, "");
        } catch (InvalidDataException e) {
            return new Verdict(IDENTITY_REFUSED, "", e.reason());
        }
    }

    private ChainTip genesis(String capability) throws InvalidDataException {
        if (!chains.containsKey(capability)) {
            chains.put(capability, newChain(capability));
        }
        return chains.get(capability);
    }

    private ChainTip newChain(String capability) throws InvalidDataException {
        ChannelPlan plan = new ChannelPlan("mychannel");
        plan.putOrdererOrg(
                ordering.definition().toBuilder()
                        .clearFabricNodeOus()
                        .addAdmins(orderer.identity().pem())
                        .build(),
                List.of(new Endpoint("orderer", 1)));
        plan.putApplicationOrg(host.definition(), List.of());
        ChainTip first = ChainTip.ofGenesis(LedgerBlock.parse(plan.genesis(NOW, random)), trust);
        ConfigGroup.Builder root = first.config().message().getChannelGroup().toBuilder();
        root.putValues(
                ConfigKeys.CAPABILITIES,
                root.getValuesOrThrow(ConfigKeys.CAPABILITIES).toBuilder()
                        .setValue(Capabilities.newBuilder()
                                .putCapabilities(capability, Capability.getDefaultInstance())
                                .build()
                                .toByteString())
                        .build());
        return new ChainTip(
                1,
                first.hash(),
                0,
                first.config().with(Config.newBuilder().setChannelGroup(root).build()));
    }

    private static ConfigGroup withOrg(ChannelConfig config, ByteString msp) {
        ConfigGroup root = config.message().getChannelGroup();
        ConfigGroup org = ConfigGroup.newBuilder()
                .setModPolicy("Admins")
                .putValues(
                        ConfigKeys.MSP,
                        ConfigValue.newBuilder()
                                .setModPolicy("Admins")
                                .setValue(MSPConfig.newBuilder()
                                        .setConfig(msp)
                                        .build()
                                        .toByteString())
                                .build())
                .build();
        return root.toBuilder()
                .putGroups(
                        ConfigKeys.APPLICATION,
                        ConfigKeys.group(root, ConfigKeys.APPLICATION).toBuilder()
                                .putGroups(GROUP, org)
                                .build())
                .build();
    }

    private ChainTip append(ChainTip tip, HeaderType type, ByteString data) throws InvalidDataException {
        BlockDraft draft = BlockDraft.after(tip, List.of(envelope(orderer, type, data)), type == HeaderType.CONFIG);
        return tip.verify(
                LedgerBlock.parse(draft.seal(List.of(draft.sign(orderer, ByteString.copyFromUtf8("nonce"))))));
    }

    private ByteString envelope(SigningIdentity signer, HeaderType type, ByteString data) {
        return EnvelopeDraft.of(signer, type, "mychannel", data, NOW, ByteString.EMPTY, random)
                .sign();
    }
}
