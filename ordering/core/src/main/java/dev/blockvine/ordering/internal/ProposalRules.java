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

/** Builds proposals under one configuration, and checks the proposals of other consenters. Any thread may use it. */
record ProposalRules(ChannelConfig config, long lastConfig) {
    /**
     * The most bytes that a config envelope may have besides its content and its creator, for headers, a signature and
     * framing.
     */
    private static final int MAX_CONFIG_FRAMING_BYTES = 1 << 10;

    /**
     * Returns the first release's rules for this configuration. If that release cannot load the
     * configuration, returns rules equal to these.
     */
    ProposalRules underVersion1() {
        return new ProposalRules(config.underVersion1().orElse(config), lastConfig);
    }

    /**
     * Builds the proposal for a batch.
     *
     * @param configEnvelope makes the signed envelope of a config block from its data
     */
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

    /**
     * Returns a function that wraps the data of a config block in a signed envelope. Call this method on the event
     * loop. Any thread may call the function.
     */
    UnaryOperator<ByteString> configEnvelope(NodeRuntime runtime, SigningIdentity signer) {
        Instant now = runtime.loop().now();
        RandomGenerator nonces = new SplittableRandom(runtime.random().nextLong());
        return data -> EnvelopeDraft.of(
                        signer, HeaderType.CONFIG, config.channel(), data, now, ByteString.EMPTY, nonces)
                .sign();
    }

    /** Returns the single envelope of the config block that results from an update. */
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

    /**
     * Encodes the proposal that has these items (the envelopes of its transactions), without
     * checking them.
     */
    ByteString encode(long number, ByteString parentHash, List<ByteString> items) throws InvalidDataException {
        boolean isConfig = items.size() == 1 && isConfig(items.get(0));
        return BlockDraft.of(number, parentHash, items, isConfig ? number : lastConfig)
                .seal(List.of());
    }

    /**
     * Reads a proposal that other consenters have checked. A block's hash covers neither its
     * metadata nor the boundaries between its items (its envelopes). So that one hash stands for
     * exactly one proposal, this method resets the metadata to a standard value, and refuses items
     * that could be joined into a config block.
     */
    ProposedBlock decode(ByteString bytes) throws InvalidDataException {
        ProposedBlock proposal = ProposedBlock.parse(bytes);
        LedgerBlock block = proposal.block();
        if (block.lastConfig() != (block.isConfig() ? block.number() : lastConfig)
                || block.signatures().getSignaturesCount() > 0) {
            throw new InvalidDataException("it names the wrong last config, or has signatures already");
        }
        // A normal block must not end with a config envelope. If its items were joined into one,
        // they would parse as a config block that has the same hash.
        if (!block.isConfig() && isConfig(block.items().get(block.items().size() - 1))) {
            throw new InvalidDataException("it ends with a config envelope, and is no config block");
        }
        BlockDraft plain = BlockDraft.of(block, ByteString.EMPTY);
        return block.metadata().equals(plain.metadata(List.of()))
                ? proposal
                : new ProposedBlock(LedgerBlock.parse(plain.seal(List.of())), proposal.keys());
    }

    private static boolean isConfig(ByteString item) throws InvalidDataException {
        return ParsedEnvelope.parse(item).header().getType() == HeaderType.CONFIG_VALUE;
    }

    /** Checks everything except the transactions of a normal block, which {@link ProposalCheck} checks. */
    ProposedBlock checkForm(ByteString bytes, Instant now) throws InvalidDataException, StatusException {
        ProposedBlock proposal = decode(bytes);
        List<ByteString> items = proposal.block().items();
        if (proposal.keys().size() != items.size()) {
            throw new InvalidDataException("it holds a transaction twice");
        }
        BatchLimits limits = BatchLimits.of(config.ordering().batchSize());
        long bytesCounted = items.stream()
                .mapToLong(item -> item.size() - BatchLimits.FRAMING_BYTES)
                .sum();
        if (items.size() > limits.maxCount() || (items.size() > 1 && bytesCounted > limits.preferredBytes())) {
            throw new InvalidDataException("it is above the channel's batch size");
        }
        if (proposal.isLast()) {
            checkConfig(items.get(0), now);
        }
        return proposal;
    }

    /**
     * Checks the single item of a config block, and returns the {@link TransactionKey} of its
     * update. The check is strict because a peer that finds a fault in the envelope commits the
     * block but ignores its configuration.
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
        AdmittedTransaction admitted = TransactionRules.admit(update, key, config, TransactionRules.withGrace(now));
        ConfigEnvelope expected = configContent(admitted);
        // Map entries are encoded in no fixed order, so this compares the sizes and not the bytes.
        if (!expected.equals(content)
                || expected.getSerializedSize() != envelope.data().size()) {
            throw new InvalidDataException("its configuration is not just what its update makes");
        }
        return key;
    }

    /**
     * Refuses a config envelope that is padded or not canonical. Fabric's peers accept a config
     * block's item in any encoding. If the item were several envelopes joined together, peers would
     * accept two different blocks with the same hash: one with the joined item, and one with the
     * separate envelopes.
     */
    private static void checkPlain(ByteString item, ParsedEnvelope envelope) throws InvalidDataException {
        if (!TransactionRules.isCanonical(item, envelope)
                || item.size() - envelope.data().size() - envelope.creator().size() > MAX_CONFIG_FRAMING_BYTES) {
            throw new InvalidDataException("its config envelope is padded, or is more than one envelope");
        }
    }
}
