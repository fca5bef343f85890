package dev.blockvine.bridge.internal;

import java.time.Duration;
import java.util.Optional;

/**
 * Brings a channel's new blocks to a leader, from the orderers or from a user's source. A running feed never gives up.
 */
public interface BlockFeed {
    void start();

    void setRunning(boolean run);

    /** Returns how long the feed has been running without being served, or zero while it is served. */
    Duration failingFor();

    /** Returns the cause of the feed's last failure, or empty if it has never failed. */
    Optional<String> lastFailure();

    /** Returns the name of the source that is serving this node, or empty if there is none. */
    Optional<String> source();
}
