package dev.blockvine.bridge.internal;

import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.trust.internal.ChannelConfig;

/** What a server needs of a channel. */
public interface ServedChannel {
    /** The newest one. */
    ChannelConfig config();

    Ledger ledger();
}
