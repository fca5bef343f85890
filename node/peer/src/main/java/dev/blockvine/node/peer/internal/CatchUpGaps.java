package dev.blockvine.node.peer.internal;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.relay.internal.GapCloser;
import dev.blockvine.sync.internal.CatchUp;

/**
 * Lets the relay and classic push ask {@link CatchUp} to fetch missing blocks. This adapter is needed because their
 * module may not depend on catch-up's module.
 */
record CatchUpGaps(CatchUp catchUp) implements GapCloser {
    @Override
    public void onAhead(Peer peer, long height, boolean now) {
        catchUp.onAhead(peer, height, now);
    }

    @Override
    public boolean isBusy() {
        return catchUp.isBusy();
    }
}
