package dev.blockvine.trust.internal.update;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.VerifiedSigners;
import dev.blockvine.trust.internal.msp.RuleSet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.List;
import java.util.Optional;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.common.Config;
import org.hyperledger.fabric.protos.common.ConfigGroup;
import org.hyperledger.fabric.protos.common.ConfigSignature;
import org.hyperledger.fabric.protos.common.ConfigUpdate;
import org.hyperledger.fabric.protos.common.ConfigUpdateEnvelope;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/** Makes and applies {@code CONFIG_UPDATE} transactions. */
public final class ConfigUpdates {
    private static final int MAX_SIGNATURES = 256;

    private ConfigUpdates() {}

    /**
     * The configuration after an update. A Fabric peer replays the update in a config block and panics if it fails, so
     * this refuses whatever a peer would: wrong versions, unmet mod policies, and a result that does not load.
     */
    public static ChannelConfig apply(ChannelConfig current, ParsedEnvelope update) throws InvalidDataException {
        try {
            return applyUnderOwnRules(current, update);
        } catch (InvalidDataException refusal) {
            return repair(current, update).orElseThrow(() -> refusal);
        }
    }

    /** An organisation that is shut out may still sign an update, if that leaves fewer faults in the configuration. */
    private static Optional<ChannelConfig> repair(ChannelConfig current, ParsedEnvelope update) {
        ChannelConfig lenient = current.forUpdates();
        if (lenient.trust().rules() == current.trust().rules()) {
            return Optional.empty();
        }
        try {
            return Optional.of(current.with(applyUnderOwnRules(lenient, update).message()))
                    .filter(next -> next.faultCount() < current.faultCount());
        } catch (InvalidDataException noMending) {
            return Optional.empty();
        }
    }

    private static ChannelConfig applyUnderOwnRules(ChannelConfig current, ParsedEnvelope update)
            throws InvalidDataException {
        RuleSet rules = current.trust().rules();
        if (update.header().getType() != HeaderType.CONFIG_UPDATE_VALUE) {
            throw new InvalidDataException("it is no configuration update");
        }
        ConfigUpdateEnvelope envelope =
                rules.parseOrdered(ConfigUpdateEnvelope.parser(), update.data(), "the update's envelope");
        ConfigUpdate change = rules.parseOrdered(ConfigUpdate.parser(), envelope.getConfigUpdate(), "the update");
        if (!change.getChannelId().equals(current.channel())) {
            throw new InvalidDataException("the update is for channel \"" + Text.safe(change.getChannelId()) + "\"");
        }
        if (envelope.getSignaturesCount() > MAX_SIGNATURES) {
            throw new InvalidDataException("it has more than " + MAX_SIGNATURES + " signatures");
        }
        VerifiedSigners signers = VerifiedSigners.ofUpdate(current);
        for (ConfigSignature signature : envelope.getSignaturesList()) {
            ByteString header = signature.getSignatureHeader();
            signers.add(
                    rules.parseOrdered(SignatureHeader.parser(), header, "a signature header")
                            .getCreator(),
                    header.concat(envelope.getConfigUpdate()),
                    signature.getSignature());
        }
        ConfigGroup group = ConfigMerge.apply(current.message().getChannelGroup(), change, signers);
        ChannelConfig next = current.with(Config.newBuilder()
                .setSequence(current.sequence() + 1)
                .setChannelGroup(rules == RuleSet.FABRIC ? ConfigMerge.withModPolicies(group) : group)
                .build());
        ConfigRules.checkChange(current, next);
        if (rules == RuleSet.FABRIC) {
            FabricRules.checkChange(current, next, change);
        } else {
            Version1Addresses.check(current, next);
        }
        return next;
    }

    /** The data of a transaction that turns the current configuration into {@code wanted}, signed by the admins. */
    public static ByteString write(
            ChannelConfig current, ConfigGroup wanted, List<SigningIdentity> admins, RandomGenerator random)
            throws InvalidDataException {
        return sign(
                ConfigDiff.between(current.message().getChannelGroup(), wanted)
                        .setChannelId(current.channel())
                        .build()
                        .toByteString(),
                admins,
                random);
    }

    /** The data of a transaction with an encoded {@code ConfigUpdate}, signed by the admins. */
    public static ByteString sign(ByteString update, List<SigningIdentity> admins, RandomGenerator random) {
        ConfigUpdateEnvelope.Builder envelope =
                ConfigUpdateEnvelope.newBuilder().setConfigUpdate(update);
        for (SigningIdentity admin : admins) {
            ByteString header = admin.header(Randoms.bytes(EnvelopeDraft.NONCE_BYTES, random))
                    .toByteString();
            envelope.addSignaturesBuilder().setSignatureHeader(header).setSignature(admin.sign(header.concat(update)));
        }
        return envelope.build().toByteString();
    }
}
