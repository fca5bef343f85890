package dev.blockvine.bridge.internal;

import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.trust.internal.ChannelConfig;

/** What a server needs of a channel. */
public interface ServedChannel {
    /** The newest one. */
    ChannelConfig config();

    Ledger ledger();

    /** True once the channel will commit nothing more, so that waiting for a block is in vain. */
    boolean isHalted();
}
