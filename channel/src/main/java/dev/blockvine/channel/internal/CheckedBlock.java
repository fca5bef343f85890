package dev.blockvine.channel.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChannelConfig;
import org.jspecify.annotations.Nullable;

/**
 * A block whose content matches its header, and what a configuration made of its signatures. That need not be the
 * configuration that governs it, since blocks are checked in parallel and ahead of their turn.
 *
 * @param received as it came, since another configuration may count other signatures
 * @param block with only the signatures that count under {@code checkedUnder}, if they satisfy it
 * @param unproven why the signatures do not satisfy {@code checkedUnder}; null if they do
 * @param newConfig for a proven config block that loads, what it sets
 * @param unusable for a proven config block that does not load, why
 */
record CheckedBlock(
        LedgerBlock received,
        LedgerBlock block,
        ChannelConfig checkedUnder,
        @Nullable String unproven,
        @Nullable ChannelConfig newConfig,
        @Nullable String unusable) {

    /** @throws InvalidDataException if the block is false under any configuration */
    static CheckedBlock check(long number, ByteString bytes, ChannelConfig config, boolean isPast)
            throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        block.checkNumber(number);
        block.checkData(config.form());
        return checkSignatures(block, config, isPast);
    }

    /** @param isPast whether hashes will tie the block to a later one that is trusted */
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
