package dev.blockvine.node.peer.internal;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.relay.internal.GapCloser;
import dev.blockvine.sync.internal.CatchUp;

/** Lets the relay and classic push hand a gap in the chain to catch-up, whose module they may not use. */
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
