package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Verifies blocks in order, from a genesis block or a trusted config block on. */
final class ChainCheck {
    private final Trust trust;
    private @Nullable ChainTip tip;

    private long origin;
    private long first;

    ChainCheck(Trust trust) {
        this.trust = trust;
    }

    /** The number of the block that is next, or that has failed. */
    long height() {
        return tip == null ? 0 : tip.height();
    }

    ChainTip tip() throws InvalidDataException {
        if (tip == null) {
            throw new InvalidDataException("it is missing");
        }
        return tip;
    }

    void add(ByteString block) throws InvalidDataException {
        tip = after(block);
    }

    /** Checks a ledger, which may have only config blocks from before its window. */
    void addLedger(Disk disk, Path folder) throws IOException, InvalidDataException {
        first = LedgerScan.first(disk, folder);
        LedgerScan.scanKeptConfigs(disk, folder, bytes -> {
            LedgerBlock block = LedgerBlock.parse(bytes);
            if (block.number() < first) {
                addAfterGap(block);
            }
        });
        LedgerScan.scan(disk, folder, bytes -> {
            LedgerBlock block = LedgerBlock.parse(bytes);
            if (first > 0 && height() <= first && block.number() == first) {
                addAfterGap(block);
            } else {
                tip = after(block);
            }
        });
    }

    /** The number of the config block that everything else was checked from. */
    long origin() {
        return origin;
    }

    /** The number from which on every block was there. */
    long first() {
        return first;
    }

    private void addAfterGap(LedgerBlock block) throws InvalidDataException {
        if (tip != null) {
            tip = tip.skipTo(block);
            tip = tip.verify(block);
        } else if (block.isConfig()) {
            tip = ChainTip.ofTrusted(block, trust);
            origin = block.number();
        } else {
            throw new InvalidDataException(
                    "it is missing, and so is the config block that governs block " + block.number());
        }
    }

    /** Checks a block without moving on. */
    ChainTip after(ByteString bytes) throws InvalidDataException {
        return after(LedgerBlock.parse(bytes));
    }

    private ChainTip after(LedgerBlock block) throws InvalidDataException {
        return tip == null ? ChainTip.ofGenesis(block, trust) : tip.verify(block);
    }
}
