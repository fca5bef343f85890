package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.function.Consumer;

/**
 * The state of a chain after its last block, which is all that is needed to check the next block.
 *
 * @param height the number of the next block
 * @param lastConfig the number of the block that set {@code config}
 */
public record ChainTip(long height, ByteString hash, long lastConfig, ChannelConfig config) {

    /** Returns the tip after a genesis block. That block has no signatures, so the caller has to trust its source. */
    public static ChainTip ofGenesis(LedgerBlock genesis, Trust trust) throws InvalidDataException {
        if (genesis.number() != 0 || !genesis.header().getPreviousHash().isEmpty()) {
            throw new InvalidDataException("it is block " + genesis.number() + " of a chain, not a genesis block");
        }
        genesis.checkData(trust.formOf(genesis.channel()));
        return new ChainTip(1, genesis.hash(), 0, ChannelConfig.of(genesis, trust));
    }

    /** Returns the tip after any config block. The caller has to trust the block's source. */
    public static ChainTip ofTrusted(LedgerBlock block, Trust trust) throws InvalidDataException {
        if (block.number() == 0) {
            return ofGenesis(block, trust);
        }
        block.checkData(trust.formOf(block.channel()));
        ChannelConfig config = ChannelConfig.of(block, trust);
        if (block.lastConfig() != block.number()) {
            throw new InvalidDataException("it is a config block, and its metadata names another as the last one");
        }
        return new ChainTip(block.number() + 1, block.hash(), block.number(), config);
    }

    /**
     * Returns the tip just before {@code block}, skipping the blocks in between without any check.
     * Returns this tip if there is nothing to skip. Use it only if none of the skipped blocks can
     * be a config block, and otherwise use {@link #leapTo}.
     */
    public ChainTip skipTo(LedgerBlock block) {
        return block.number() <= height
                ? this
                : new ChainTip(block.number(), block.header().getPreviousHash(), lastConfig, config);
    }

    /**
     * A verified block, and the tip after it. The block keeps only its valid signatures, so it may
     * be stored and forwarded.
     */
    public record Step(LedgerBlock block, ChainTip after) {}

    /** Fully verifies the next block, and returns the tip after it. */
    public ChainTip verify(LedgerBlock block) throws InvalidDataException {
        return step(block).after;
    }

    /**
     * Does the same as {@link #verify}, and also returns the block with only its valid signatures,
     * which is the copy to store.
     */
    public Step step(LedgerBlock received) throws InvalidDataException {
        checkContent(received);
        return stepOver(BlockSignatures.check(received, config));
    }

    /**
     * Does the same as {@link #step} for a block from a ledger. It also accepts signers that only
     * the first release's rules accept, as {@link BlockSignatures#checkPast} does.
     */
    public Step stepStored(LedgerBlock stored, Consumer<String> onOnlyVersion1) throws InvalidDataException {
        checkContent(stored);
        return stepOver(BlockSignatures.checkPast(stored, config, onOnlyVersion1));
    }

    private void checkContent(LedgerBlock received) throws InvalidDataException {
        received.checkNumber(height);
        received.checkFollows(hash);
        received.checkData(config.form());
    }

    /**
     * Returns the step past a block that {@link BlockSignatures} has checked and rebuilt. The
     * number of the last config block must be read from that rebuilt block. In the block as
     * received, the sender could have hidden the signed number (see {@link SignatureSlot}).
     */
    private Step stepOver(LedgerBlock block) throws InvalidDataException {
        checkLink(block);
        return new Step(block, after(block, block.isConfig() ? ChannelConfig.of(block, config.trust()) : config));
    }

    /**
     * Verifies a block that may be further ahead than the next one, and returns the tip after it.
     * If any blocks are skipped, the orderers' signatures must cover the number of the last config
     * block, which proves that no config block was among them.
     */
    public Step leapTo(LedgerBlock received) throws InvalidDataException {
        Step step = skipTo(received).step(received);
        if (received.number() > height && !step.block.provesLastConfig()) {
            throw new InvalidDataException(
                    "its orderers did not sign which config block is the last, so one may have been left out before it");
        }
        return step;
    }

    /** Checks that the block continues this chain. */
    public void checkLink(LedgerBlock block) throws InvalidDataException {
        block.checkNumber(height);
        block.checkFollows(hash);
        long expected = block.isConfig() ? height : lastConfig;
        if (block.lastConfig() != expected) {
            throw new InvalidDataException("it names block " + Long.toUnsignedString(block.lastConfig())
                    + " as the last config, which is block " + expected);
        }
    }

    /**
     * Returns the tip after a block that has been checked.
     * @param next the configuration in the block if it is a config block, and otherwise the current
     * configuration
     * @throws InvalidDataException if a config block does not have the next sequence number
     */
    public ChainTip after(LedgerBlock block, ChannelConfig next) throws InvalidDataException {
        if (block.isConfig() && next.sequence() != config.sequence() + 1) {
            throw new InvalidDataException("its configuration has sequence " + next.sequence() + ", where "
                    + (config.sequence() + 1) + " is next");
        }
        return new ChainTip(height + 1, block.hash(), block.isConfig() ? height : lastConfig, next);
    }
}
