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
import java.time.Instant;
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
     * Returns the configuration after an update. A Fabric peer applies the update again when it
     * gets the config block, and panics if that fails. So this method refuses whatever a peer
     * would: wrong versions, unmet mod policies, and a result that does not load.
     */
    public static ChannelConfig apply(ChannelConfig current, ParsedEnvelope update) throws InvalidDataException {
        return apply(current, SignedUpdate.parse(update, current));
    }

    /**
     * Checks an update that has not been ordered yet. It makes the checks of {@link #apply}, and
     * then some that depend on the time or that the first release does not make. Those further
     * checks must never be applied to a record of a shared log, because orderers could disagree on
     * the result.
     */
    public static void checkNew(ChannelConfig current, ParsedEnvelope update, Instant now) throws InvalidDataException {
        SignedUpdate signed = SignedUpdate.parse(update, current);
        ChannelConfig next = apply(current, signed);
        if (current.trust().rules() == RuleSet.VERSION_1) {
            // The update may move the channel to Fabric's rules, so judge the result as nodes will load it.
            next = current.asLoaded(next.message());
            FabricRules.checkChange(current, next, signed.change);
            FabricRules.checkChangedMsps(current, next);
        }
        RaftRules.checkCertificates(current, next, now);
    }

    private static ChannelConfig apply(ChannelConfig current, SignedUpdate update) throws InvalidDataException {
        ChannelConfig next = authorisedResult(current, update);
        ConfigRules.checkChange(current, next);
        if (current.trust().rules() == RuleSet.FABRIC) {
            FabricRules.checkChange(current, next, update.change);
        } else {
            Version1Addresses.check(current, next);
        }
        return next;
    }

    /**
     * Applies the update if its signers may make it. If they may not, it tries again with the
     * signers checked under the first release's rules, so that an organisation whose MSP Fabric's
     * rules reject can sign a repair. That second try is accepted only if the result has fewer MSPs
     * and policies that do not load. The result itself is always loaded under the current rules.
     */
    private static ChannelConfig authorisedResult(ChannelConfig current, SignedUpdate update)
            throws InvalidDataException {
        ConfigGroup merged;
        try {
            merged = update.mergeInto(current);
        } catch (InvalidDataException refusal) {
            ChannelConfig repaired =
                    resultOf(current, mergeAsRepair(current, update).orElseThrow(() -> refusal));
            if (repaired.faultCount() >= current.faultCount()) {
                throw refusal;
            }
            return repaired;
        }
        return resultOf(current, merged);
    }

    private static Optional<ConfigGroup> mergeAsRepair(ChannelConfig current, SignedUpdate update) {
        ChannelConfig lenient = current.forUpdates();
        if (lenient.trust().rules() == current.trust().rules()) {
            return Optional.empty();
        }
        try {
            return Optional.of(update.mergeInto(lenient));
        } catch (InvalidDataException alsoRefused) {
            return Optional.empty();
        }
    }

    private static ChannelConfig resultOf(ChannelConfig current, ConfigGroup merged) throws InvalidDataException {
        boolean isFabric = current.trust().rules() == RuleSet.FABRIC;
        return current.with(Config.newBuilder()
                .setSequence(current.sequence() + 1)
                .setChannelGroup(isFabric ? ConfigMerge.withModPolicies(merged) : merged)
                .build());
    }

    /** The content of an update transaction, and the rules under which it was parsed. */
    private record SignedUpdate(ConfigUpdateEnvelope envelope, ConfigUpdate change, RuleSet rules) {
        static SignedUpdate parse(ParsedEnvelope update, ChannelConfig current) throws InvalidDataException {
            RuleSet rules = current.trust().rules();
            if (update.header().getType() != HeaderType.CONFIG_UPDATE_VALUE) {
                throw new InvalidDataException("it is no configuration update");
            }
            ConfigUpdateEnvelope envelope =
                    rules.parseOrdered(ConfigUpdateEnvelope.parser(), update.data(), "the update's envelope");
            ConfigUpdate change = rules.parseOrdered(ConfigUpdate.parser(), envelope.getConfigUpdate(), "the update");
            if (!change.getChannelId().equals(current.channel())) {
                throw new InvalidDataException(
                        "the update is for channel \"" + Text.safe(change.getChannelId()) + "\"");
            }
            if (envelope.getSignaturesCount() > MAX_SIGNATURES) {
                throw new InvalidDataException("it has more than " + MAX_SIGNATURES + " signatures");
            }
            return new SignedUpdate(envelope, change, rules);
        }

        /** Returns the channel group after the update. The MSPs and policies of {@code config} judge the signers. */
        ConfigGroup mergeInto(ChannelConfig config) throws InvalidDataException {
            VerifiedSigners signers = VerifiedSigners.ofUpdate(config);
            for (ConfigSignature signature : envelope.getSignaturesList()) {
                ByteString header = signature.getSignatureHeader();
                signers.add(
                        rules.parseOrdered(SignatureHeader.parser(), header, "a signature header")
                                .getCreator(),
                        header.concat(envelope.getConfigUpdate()),
                        signature.getSignature());
            }
            return ConfigMerge.apply(config.message().getChannelGroup(), change, signers);
        }
    }

    /** Returns the data of an update transaction that leads to {@code wanted}, signed by the admins. */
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

    /** Returns the data of a transaction that carries an encoded {@code ConfigUpdate}, signed by the admins. */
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
