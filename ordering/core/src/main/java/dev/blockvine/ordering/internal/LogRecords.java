package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.proto.internal.wire.LogRecord;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.OrdererBlockMetadata;

/**
 * Reads the records of a shared log, and the log positions that blocks store. Every orderer has to read a record in the
 * same way, so the result depends only on the record and the configuration, and never on a clock. Any thread may use
 * this class.
 */
final class LogRecords {
    static final int VERSION = 1;
    static final LogPosition START = position(0, 0, ByteString.EMPTY);
    /**
     * The format version of a record whose config envelope passes Fabric's rules but not the first
     * release's rules. An orderer of the first release halts when it sees this version. Without it,
     * that orderer would skip the record, and cut different blocks from the other orderers.
     */
    private static final int FABRIC_RULES_VERSION = 2;

    /**
     * One item of a block: a transaction, or a config envelope with the {@link TransactionKey} of
     * the update that it came from.
     */
    record Item(TransactionKey key, ByteString envelope, int size, boolean isUpdate) implements Batchable {}

    /**
     * The checked contents of one record.
     * @param items one element for each envelope in the record. An element is empty if its envelope
     * must be skipped
     * @param cut the number of the block to cut after these items, or 0 for none
     */
    record Judged(List<Optional<Item>> items, long cut) {
        static final Judged NOTHING = new Judged(List.of(), 0);
    }

    private LogRecords() {}

    static LogPosition position(long offset, int index, ByteString mark) {
        return LogPosition.newBuilder()
                .setVersion(VERSION)
                .setOffset(offset)
                .setIndex(index)
                .setMark(mark)
                .build();
    }

    /** Returns a block's consenter metadata, which is empty if the block has none. */
    static ByteString consenterMetadataOf(LedgerBlock block) {
        try {
            return Wire.detach(
                    Wire.parse(OrdererBlockMetadata.parser(), block.signatures().getValue(), "it")
                            .getConsenterMetadata());
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException("The block has parsed before", e);
        }
    }

    static LogPosition positionIn(long number, ByteString note) throws InvalidDataException {
        LogPosition position = Wire.parse(LogPosition.parser(), note, "the consenter metadata of block " + number);
        if (position.getVersion() != VERSION) {
            throw new InvalidDataException("block " + number
                    + (position.getVersion() == 0
                            ? " was not cut by a Blockvine orderer, so it does not say where the log goes on. A channel cannot move from Fabric's orderers to these"
                            : " was cut by a later release. Use that here too"));
        }
        return position;
    }

    /**
     * Checks records in order. It stops after the first record with a config envelope, because the
     * configuration may change there. It also stops before a record in a format that this release
     * does not know.
     * @throws InvalidDataException if the first record has a later format version, which other
     * orderers may understand
     */
    static List<Judged> judge(List<SharedLog.Entry> entries, ByteString chain, ProposalRules rules)
            throws InvalidDataException {
        List<Judged> judged = new ArrayList<>();
        for (SharedLog.Entry entry : entries) {
            LogRecord record = parse(entry.record());
            if (!record.getChain().equals(chain)) {
                judged.add(Judged.NOTHING);
            } else if (!isKnown(record) && judged.isEmpty()) {
                throw new InvalidDataException("the record at offset " + entry.offset()
                        + " was written by a later release. Use that here too");
            } else if (!isKnown(record)) {
                break;
            } else if (record.getConfig().isEmpty()) {
                judged.add(new Judged(
                        record.getEnvelopesList().stream()
                                .map(envelope -> transaction(envelope, record.getSequence(), rules))
                                .toList(),
                        record.getCut()));
            } else {
                judged.add(new Judged(
                        List.of(config(
                                record.getConfig(), record.getVersion() == VERSION ? rules.underVersion1() : rules)),
                        0));
                break;
            }
        }
        return judged;
    }

    /**
     * Returns the format version for a record that holds this config envelope: {@link #VERSION} if
     * the first release's rules accept the envelope, and otherwise {@link #FABRIC_RULES_VERSION}.
     */
    static int versionFor(ByteString configItem, ProposalRules rules) {
        return config(configItem, rules.underVersion1()).isPresent() ? VERSION : FABRIC_RULES_VERSION;
    }

    private static boolean isKnown(LogRecord record) {
        return record.getVersion() == VERSION
                || (record.getVersion() == FABRIC_RULES_VERSION
                        && !record.getConfig().isEmpty());
    }

    private static LogRecord parse(ByteString record) {
        try {
            return Wire.parse(LogRecord.parser(), record, "it");
        } catch (InvalidDataException notOurs) {
            return LogRecord.getDefaultInstance();
        }
    }

    /**
     * Checks a transaction, and returns empty if it must be skipped. If it was written under the
     * current configuration, the checks of the orderer that wrote it are trusted, and only faults
     * that would make the block unusable are looked for. Otherwise it is checked again in full,
     * under the first release's rules where they can load the configuration, so that orderers of
     * all releases agree.
     */
    private static Optional<Item> transaction(ByteString envelope, long sequence, ProposalRules rules) {
        ChannelConfig config = rules.config();
        try {
            ParsedEnvelope transaction = ParsedEnvelope.parse(envelope);
            TransactionKey key = TransactionKey.of(transaction.envelope());
            if (sequence != config.sequence()) {
                TransactionRules.admit(transaction, key, rules.underVersion1().config(), TransactionRules.TIMELESS);
            }
            int type = transaction.header().getType();
            boolean usable = transaction.channel().equals(config.channel())
                    && type != HeaderType.CONFIG_VALUE
                    && type != HeaderType.CONFIG_UPDATE_VALUE
                    && transaction.batchSize()
                            <= BatchLimits.of(config.ordering().batchSize()).absoluteBytes()
                    && TransactionRules.isCanonical(envelope, transaction);
            return usable ? Optional.of(new Item(key, envelope, transaction.batchSize(), false)) : Optional.empty();
        } catch (InvalidDataException | StatusException ruledOut) {
            return Optional.empty();
        }
    }

    /**
     * Checks a config envelope. An envelope that was made under an earlier configuration fails the
     * check, and the orderer that wrote it makes a new envelope if the update still applies.
     */
    private static Optional<Item> config(ByteString item, ProposalRules rules) {
        try {
            return Optional.of(new Item(
                    rules.checkConfig(item, TransactionRules.TIMELESS),
                    item,
                    ParsedEnvelope.parse(item).batchSize(),
                    true));
        } catch (InvalidDataException | StatusException stale) {
            return Optional.empty();
        }
    }
}
