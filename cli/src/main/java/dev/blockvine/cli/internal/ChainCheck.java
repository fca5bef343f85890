package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Verifies blocks in order, starting from a genesis block or a trusted config block. */
final class ChainCheck {
    private final Trust trust;
    private final Listener listener;
    private @Nullable ChainTip tip;

    private long origin;
    private long first;
    private @Nullable String warning;

    /**
     * True while blocks have been skipped and a config block could be hidden among them. It turns false once the signed
     * metadata of a later block shows that none was.
     */
    private boolean hasUnprovenGap;

    interface Listener {
        /**
         * Receives each block once it is verified.
         *
         * @param oldest the number of the first block of the unbroken chain. Any earlier block is a config block
         */
        void onVerified(LedgerBlock block, ChainTip after, long oldest);
    }

    ChainCheck(Trust trust, Listener listener) {
        this.trust = trust;
        this.listener = listener;
    }

    /** Returns the number of the next block to verify. After a failure, that is the number of the block that failed. */
    long height() {
        return tip == null ? origin : tip.height();
    }

    ChainTip tip() throws InvalidDataException {
        if (tip == null) {
            throw new InvalidDataException("it is missing");
        }
        if (hasUnprovenGap) {
            throw new InvalidDataException("the orderers did not sign which config block is the last in any block from "
                    + first + " on, so one from before may be missing");
        }
        return tip;
    }

    /**
     * Declares that the unbroken chain begins at block {@code number}, and that only config blocks come before it. Call
     * this before adding any block.
     */
    void beginAt(long number) {
        first = number;
    }

    /** Returns the number of the block that {@link #add} expects next. */
    long wanted() {
        return Math.max(first, height());
    }

    /**
     * Verifies a config block that precedes the start of the unbroken chain (see {@link #beginAt}). A config block at
     * or after that start is ignored here, since {@link #add} will get it later.
     */
    void addKeptConfig(ByteString bytes) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        if (block.number() < first) {
            skipTo(block);
            moveOn(block);
        }
    }

    void add(ByteString bytes) throws InvalidDataException {
        moveOn(arrive(bytes));
    }

    /** Verifies a candidate for the next block, but does not add it to the chain. */
    void check(ByteString bytes) throws InvalidDataException {
        step(arrive(bytes));
    }

    /**
     * Verifies a whole ledger. A ledger whose old blocks were pruned, or that was joined late, has only config blocks
     * from before its first block.
     */
    void addLedger(Disk disk, Path folder) throws IOException, InvalidDataException {
        beginAt(LedgerScan.first(disk, folder));
        LedgerScan.scanKeptConfigs(disk, folder, this::addKeptConfig);
        LedgerScan.scan(disk, folder, this::add);
    }

    /** Returns a warning about the first block that Fabric's rules refuse but the first release's rules accept. */
    Optional<String> warning() {
        return Optional.ofNullable(warning);
    }

    /** Returns the number of the trusted config block from which everything else was verified. */
    long origin() {
        return origin;
    }

    /** Returns the number of the first block of the unbroken chain. Any earlier block is a config block. */
    long first() {
        return first;
    }

    private LedgerBlock arrive(ByteString bytes) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        if (first > 0 && height() <= first && block.number() == first) {
            skipTo(block);
        }
        return block;
    }

    private void skipTo(LedgerBlock block) throws InvalidDataException {
        if (tip != null) {
            hasUnprovenGap |= block.number() > tip.height();
            tip = tip.skipTo(block);
        } else if (block.isConfig()) {
            origin = block.number();
        } else {
            throw new InvalidDataException(
                    "it is missing, and so is the config block that governs block " + block.number());
        }
    }

    private void moveOn(LedgerBlock block) throws InvalidDataException {
        ChainTip.Step step = step(block);
        tip = step.after();
        hasUnprovenGap &= !step.block().provesLastConfig();
        listener.onVerified(step.block(), tip, first);
    }

    private ChainTip.Step step(LedgerBlock block) throws InvalidDataException {
        if (tip != null) {
            return tip.stepStored(
                    block,
                    reason -> warning = Objects.requireNonNullElse(
                            warning,
                            Text.safe("block " + block.number()
                                    + " passes only the rules of version 1. Fabric's peers refuse it, as " + reason)));
        }
        return new ChainTip.Step(
                block, origin == 0 ? ChainTip.ofGenesis(block, trust) : ChainTip.ofTrusted(block, trust));
    }
}
