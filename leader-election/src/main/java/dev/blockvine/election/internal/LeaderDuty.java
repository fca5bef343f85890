package dev.blockvine.election.internal;

import java.time.Duration;

/** What a leader does. */
public interface LeaderDuty {
    /** Starts or stops pulling from ordering. Repeating a call changes nothing. */
    void setLeading(boolean leading);

    /** For how long ordering has been out of reach; zero while it answers or while not leading. */
    Duration failingFor();

    /** How many blocks this node has. */
    long height();
}
