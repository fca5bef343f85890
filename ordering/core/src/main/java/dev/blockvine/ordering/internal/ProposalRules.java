package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Transaction;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.Credential;
import dev.blockvine.trust.internal.msp.Signer;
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

    /** @param configEnvelope makes the signed envelope of a config block from its data */
    Candidate build(long number, ByteString parentHash, List<Admitted> batch, UnaryOperator<ByteString> configEnvelope)
            throws InvalidDataException, StatusException {
        boolean isConfig = batch.get(0).isUpdate();
        return assemble(
                number,
                parentHash,
                isConfig
                        ? List.of(configItem(batch.get(0), configEnvelope))
                        : batch.stream().map(Admitted::envelope).toList(),
                batch.stream().map(Admitted::key).collect(Collectors.toCollection(LinkedHashSet::new)),
                isConfig);
    }

    Candidate assemble(
            long number, ByteString parentHash, List<ByteString> items, Set<TransactionKey> keys, boolean isConfig)
            throws InvalidDataException {
        return new Candidate(
                LedgerBlock.parse(BlockDraft.of(number, parentHash, items, isConfig ? number : lastConfig)
                        .seal(List.of())),
                keys);
    }

    /** Called on the loop. The result signs the data of a config block, on any thread. */
    UnaryOperator<ByteString> configEnvelope(NodeRuntime runtime, Signer signer) {
        Instant now = runtime.loop().now();
        RandomGenerator nonces = new SplittableRandom(runtime.random().nextLong());
        return data -> EnvelopeDraft.of(
                        signer, HeaderType.CONFIG, config.channel(), data, now, ByteString.EMPTY, nonces)
                .sign();
    }

    /** The one envelope of the config block that an update makes. */
    ByteString configItem(Admitted admitted, UnaryOperator<ByteString> configEnvelope)
            throws InvalidDataException, StatusException {
        Transaction update = Transaction.parse(admitted.envelope());
        return configEnvelope.apply(ConfigEnvelope.newBuilder()
                .setConfig(TransactionRules.apply(update, config).message())
                .setLastUpdate(update.envelope())
                .build()
                .toByteString());
    }

    /** Reads a proposal that others have checked. Its hash does not cover the last config, so that is checked here. */
    Candidate decode(ByteString bytes) throws InvalidDataException {
        Candidate candidate = Candidate.parse(bytes);
        LedgerBlock block = candidate.block();
        if (block.lastConfig() != (block.isConfig() ? block.number() : lastConfig)
                || block.signatures().getSignaturesCount() > 0) {
            throw new InvalidDataException("it names the wrong last config, or has signatures already");
        }
        return candidate;
    }

    /** Checks everything but the transactions of a normal block, which {@link #checkTransaction} does. */
    Candidate checkForm(ByteString bytes, Instant now) throws InvalidDataException, StatusException {
        Candidate candidate = decode(bytes);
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
            checkConfig(candidate.block().firstTransaction(), now);
        }
        return candidate;
    }

    Admitted checkTransaction(ByteString item, TransactionKey key, Instant now)
            throws InvalidDataException, StatusException {
        Admitted admitted =
                TransactionRules.admit(Transaction.parse(item), key, config, now.minus(TransactionRules.EXPIRY_GRACE));
        if (admitted.isUpdate() || admitted.envelope().size() != item.size()) {
            throw new InvalidDataException("it holds a raw configuration update or a padded envelope");
        }
        return admitted;
    }

    /** Returns the key of its update. A peer that finds anything wrong with the envelope commits the block and ignores the configuration in it. */
    TransactionKey checkConfig(Transaction envelope, Instant now) throws InvalidDataException, StatusException {
        if (!envelope.channel().equals(config.channel())
                || envelope.header().getEpoch() != 0
                || envelope.signatureHeader().getNonce().isEmpty()) {
            throw new InvalidDataException("its config envelope has a wrong header");
        }
        Credential creator = config.validate(config.trust().identity(envelope.creator()));
        creator.checkSigned(
                envelope.envelope().getPayload(), envelope.envelope().getSignature());
        if (!config.ordererOrgs().containsKey(creator.mspId())) {
            throw new InvalidDataException("its config envelope is not an orderer's");
        }
        ConfigEnvelope content = Wire.parse(ConfigEnvelope.parser(), envelope.data(), "its configuration");
        Transaction update = Transaction.parse(content.getLastUpdate().toByteString());
        TransactionKey key = TransactionKey.of(update.envelope());
        TransactionRules.admit(update, key, config, now.minus(TransactionRules.EXPIRY_GRACE));
        if (!TransactionRules.apply(update, config).message().equals(content.getConfig())) {
            throw new InvalidDataException("its configuration is not what its update makes");
        }
        return key;
    }
}
