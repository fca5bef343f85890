package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChannelConfig;
import org.jspecify.annotations.Nullable;

/**
 * A block whose content matches its header, with the result of checking its signatures under one channel configuration.
 * Blocks are checked in parallel, before earlier blocks have been appended. An earlier block may still change the
 * configuration, and the signatures must then be checked again.
 *
 * @param received the block as it arrived, which is kept because another configuration may accept other signatures
 * @param block the block with only the signatures that count under {@code checkedUnder}, or {@code received} if the
 *     signatures are not enough
 * @param unproven why the signatures are not enough under {@code checkedUnder}, or null if they are enough
 * @param newConfig the configuration that the block sets, or null unless it is a properly signed config block that
 *     loads
 * @param unusable why the configuration in a properly signed config block does not load, and otherwise null
 */
record CheckedBlock(
        LedgerBlock received,
        LedgerBlock block,
        ChannelConfig checkedUnder,
        @Nullable String unproven,
        @Nullable ChannelConfig newConfig,
        @Nullable String unusable) {

    /**
     * Parses a block and checks its number, data and signatures.
     *
     * @throws InvalidDataException if the block is invalid under every configuration
     */
    static CheckedBlock check(long number, ByteString bytes, ChannelConfig config, boolean isPast)
            throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        block.checkNumber(number);
        block.checkData(config.form());
        return checkSignatures(block, config, isPast);
    }

    /**
     * Checks the signatures of a block under {@code config}.
     *
     * @param isPast true if the hash chain will tie the block to a later block that is trusted. Signatures that only
     *     the first release's rules accept are then allowed too
     */
    static CheckedBlock checkSignatures(LedgerBlock received, ChannelConfig config, boolean isPast) {
        LedgerBlock block;
        try {
            block = isPast
                    ? BlockSignatures.checkPast(received, config, reason -> {})
                    : BlockSignatures.check(received, config);
        } catch (InvalidDataException e) {
            return new CheckedBlock(received, received, config, e.reason(), null, null);
        }
        try {
            return new CheckedBlock(
                    received,
                    block,
                    config,
                    null,
                    block.isConfig() ? ChannelConfig.of(block, config.trust()) : null,
                    null);
        } catch (InvalidDataException e) {
            return new CheckedBlock(received, block, config, null, null, e.reason());
        }
    }
}
