package dev.blockvine.bridge.internal;

import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Identity;

/** What a server needs of a channel. */
public interface ServedChannel {
    /** The newest one. */
    ChannelConfig config();

    Ledger ledger();

    /** True once the channel will commit nothing more, so that waiting for a block is in vain. */
    boolean isHalted();

    /** For a reader who wants no block after {@code last}, and who would rather wait than be told that one is not here. */
    default BlockCursor cursor(long last) {
        return ledger()::read;
    }

    /**
     * Hears of a reader who takes this node for an orderer, and wants every block from some number on.
     *
     * @return true if that reader may rightly be ahead of this node, and is to be kept waiting
     */
    default boolean onFollower(Identity reader) {
        return false;
    }
}
