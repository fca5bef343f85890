package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.time.Instant;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.HeaderType;

/** Makes proposals under one configuration, and checks those of others. For any thread. */
record ProposalRules(ChannelConfig config, long lastConfig) {
    /** What a config envelope may have besides its content and its creator: headers, a signature and framing. */
    private static final int MAX_CONFIG_FRAMING_BYTES = 1 << 10;

    /** The rules that an orderer of format version 1 would apply; these if no such orderer can load the configuration. */
    ProposalRules underVersion1() {
        return new ProposalRules(config.underVersion1().orElse(config), lastConfig);
    }

    /** @param configEnvelope makes the signed envelope of a config block from its data */
    ProposedBlock build(
            long number,
            ByteString parentHash,
            List<AdmittedTransaction> batch,
            UnaryOperator<ByteString> configEnvelope)
            throws InvalidDataException, StatusException {
        boolean isConfig = batch.get(0).isUpdate();
        return assemble(
                number,
                parentHash,
                isConfig
                        ? List.of(configItem(batch.get(0), configEnvelope))
                        : batch.stream().map(AdmittedTransaction::envelope).toList(),
                batch.stream().map(AdmittedTransaction::key).collect(Collectors.toCollection(LinkedHashSet::new)),
                isConfig);
    }

    ProposedBlock assemble(
            long number, ByteString parentHash, List<ByteString> items, Set<TransactionKey> keys, boolean isConfig)
            throws InvalidDataException {
        return new ProposedBlock(
                LedgerBlock.parse(BlockDraft.of(number, parentHash, items, isConfig ? number : lastConfig)
                        .seal(List.of())),
                keys);
    }

    /** Called on the loop. The result signs the data of a config block, on any thread. */
    UnaryOperator<ByteString> configEnvelope(NodeRuntime runtime, SigningIdentity signer) {
        Instant now = runtime.loop().now();
        RandomGenerator nonces = new SplittableRandom(runtime.random().nextLong());
        return data -> EnvelopeDraft.of(
                        signer, HeaderType.CONFIG, config.channel(), data, now, ByteString.EMPTY, nonces)
                .sign();
    }

    /** The one envelope of the config block that an update makes. */
    ByteString configItem(AdmittedTransaction admitted, UnaryOperator<ByteString> configEnvelope)
            throws InvalidDataException, StatusException {
        return configEnvelope.apply(configContent(admitted).toByteString());
    }

    private ConfigEnvelope configContent(AdmittedTransaction admitted) throws InvalidDataException, StatusException {
        ParsedEnvelope update = ParsedEnvelope.parse(admitted.envelope());
        return ConfigEnvelope.newBuilder()
                .setConfig(TransactionRules.apply(update, config).message())
                .setLastUpdate(update.envelope())
                .build();
    }

    /** The bytes of the proposal that has these items. Nothing about them is checked. */
    ByteString encode(long number, ByteString parentHash, List<ByteString> items) throws InvalidDataException {
        boolean isConfig = items.size() == 1 && isConfig(items.get(0));
        return BlockDraft.of(number, parentHash, items, isConfig ? number : lastConfig)
                .seal(List.of());
    }

    /**
     * Reads a proposal that others have checked. Its hash covers neither its metadata nor where its items end, so both are pinned
     * down here: one hash gives one proposal.
     */
    ProposedBlock decode(ByteString bytes) throws InvalidDataException {
        ProposedBlock candidate = ProposedBlock.parse(bytes);
        LedgerBlock block = candidate.block();
        if (block.lastConfig() != (block.isConfig() ? block.number() : lastConfig)
                || block.signatures().getSignaturesCount() > 0) {
            throw new InvalidDataException("it names the wrong last config, or has signatures already");
        }
        // Run together, these items would read as a config block with the same hash.
        if (!block.isConfig() && isConfig(block.items().get(block.items().size() - 1))) {
            throw new InvalidDataException("it ends with a config envelope, and is no config block");
        }
        BlockDraft plain = BlockDraft.of(block, ByteString.EMPTY);
        return block.metadata().equals(plain.metadata(List.of()))
                ? candidate
                : new ProposedBlock(LedgerBlock.parse(plain.seal(List.of())), candidate.keys());
    }

    private static boolean isConfig(ByteString item) throws InvalidDataException {
        return ParsedEnvelope.parse(item).header().getType() == HeaderType.CONFIG_VALUE;
    }

    /** Checks everything but the transactions of a normal block, which {@link ProposalCheck} does. */
    ProposedBlock checkForm(ByteString bytes, Instant now) throws InvalidDataException, StatusException {
        ProposedBlock candidate = decode(bytes);
        List<ByteString> items = candidate.block().items();
        if (candidate.keys().size() != items.size()) {
            throw new InvalidDataException("it holds a transaction twice");
        }
        BatchLimits limits = BatchLimits.of(config.ordering().batchSize());
        long bytesCounted = items.stream()
                .mapToLong(item -> item.size() - BatchLimits.FRAMING_BYTES)
                .sum();
        if (items.size() > limits.maxCount() || (items.size() > 1 && bytesCounted > limits.preferredBytes())) {
            throw new InvalidDataException("it is above the channel's batch size");
        }
        if (candidate.isLast()) {
            checkConfig(items.get(0), now);
        }
        return candidate;
    }

    /**
     * Checks the one item of a config block, and returns the key of its update. A peer that finds anything wrong with the envelope
     * commits the block and ignores the configuration in it.
     */
    TransactionKey checkConfig(ByteString item, Instant now) throws InvalidDataException, StatusException {
        ParsedEnvelope envelope = ParsedEnvelope.parse(item);
        checkPlain(item, envelope);
        if (envelope.header().getType() != HeaderType.CONFIG_VALUE
                || !envelope.channel().equals(config.channel())
                || envelope.header().getEpoch() != 0
                || envelope.signatureHeader().getNonce().isEmpty()) {
            throw new InvalidDataException("its config envelope has a wrong header");
        }
        ValidatedIdentity creator = config.validate(config.trust().identity(envelope.creator()));
        creator.checkSigned(
                envelope.envelope().getPayload(), envelope.envelope().getSignature());
        if (!config.ordererOrgs().containsKey(creator.mspId())) {
            throw new InvalidDataException("its config envelope is not an orderer's");
        }
        ConfigEnvelope content = Wire.parse(ConfigEnvelope.parser(), envelope.data(), "its configuration");
        ParsedEnvelope update = ParsedEnvelope.parse(content.getLastUpdate().toByteString());
        TransactionKey key = TransactionKey.of(update.envelope());
        AdmittedTransaction admitted =
                TransactionRules.admit(update, key, config, now.minus(TransactionRules.EXPIRY_GRACE));
        ConfigEnvelope expected = configContent(admitted);
        // Maps have no fixed order, so the sizes are compared and not the bytes.
        if (!expected.equals(content)
                || expected.getSerializedSize() != envelope.data().size()) {
            throw new InvalidDataException("its configuration is not just what its update makes");
        }
        return key;
    }

    /** Fabric's peers take a config block's item in any encoding, and so would take one of several envelopes both whole and cut apart. */
    private static void checkPlain(ByteString item, ParsedEnvelope envelope) throws InvalidDataException {
        if (!TransactionRules.isCanonical(item, envelope)
                || item.size() - envelope.data().size() - envelope.creator().size() > MAX_CONFIG_FRAMING_BYTES) {
            throw new InvalidDataException("its config envelope is padded, or is more than one envelope");
        }
    }
}
