package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.Peer;

/** Fetches missing blocks that are too old to arrive through the relay tree or by push. Catch-up does this job. */
public interface GapCloser {
    /**
     * The smallest gap, in blocks, that is fetched from several nodes by catch-up rather than streamed from one parent.
     */
    int FAR = 32;

    /**
     * Reports a peer that seems to have blocks which this node lacks.
     *
     * @param now true if no other source is about to bring those blocks, so that fetching should start at once
     */
    void onAhead(Peer peer, long height, boolean now);

    /** Returns true while blocks are being fetched, or fetching has only just been requested. */
    boolean isBusy();
}
