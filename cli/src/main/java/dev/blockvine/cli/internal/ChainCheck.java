package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.Trust;
import org.jspecify.annotations.Nullable;

/** Verifies blocks in order, from a genesis block on. */
final class ChainCheck {
    private final Trust trust;
    private @Nullable ChainTip tip;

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

    /** Checks a block without moving on. */
    ChainTip after(ByteString bytes) throws InvalidDataException {
        LedgerBlock block = LedgerBlock.parse(bytes);
        return tip == null ? ChainTip.ofGenesis(block, trust) : tip.verify(block);
    }
}
