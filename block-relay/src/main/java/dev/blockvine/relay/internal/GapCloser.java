package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.Peer;

/** Fetches the blocks that are too old for the tree and for pushes. */
public interface GapCloser {
    /** From this many blocks on, a gap is better fetched from several nodes than followed from one. */
    int FAR = 32;

    /**
     * Tells of a node that seems to have blocks which this one lacks.
     *
     * @param now true if nothing else is about to bring them
     */
    void onAhead(Peer peer, long height, boolean now);

    /** True while it is bringing blocks, or has only just been asked to. */
    boolean isBusy();
}
