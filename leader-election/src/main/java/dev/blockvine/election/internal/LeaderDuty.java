package dev.blockvine.election.internal;

import java.time.Duration;

/** Does the work of a leader for an {@link Election}, which is to pull blocks from ordering. */
public interface LeaderDuty {
    /** Starts or stops pulling from ordering. Repeating a call changes nothing. */
    void setLeading(boolean leading);

    /**
     * Returns for how long ordering has been out of reach, or zero while ordering answers or this node does not lead.
     */
    Duration failingFor();

    /** Returns how many blocks this node has. */
    long height();
}
