package dev.blockvine.bridge.internal;

import java.time.Duration;
import java.util.Optional;

/**
 * Brings a channel's new blocks to an organisation's leader, from the orderers or from a source that user code
 * supplies. A running feed retries after every failure.
 */
public interface BlockFeed {
    void start();

    void setRunning(boolean run);

    /** Returns how long the running feed has been without a working source, or zero if it has one or is not running. */
    Duration failingFor();

    /** Returns the cause of the feed's last failure, or empty if it has never failed. */
    Optional<String> lastFailure();

    /** Returns the name of the source that is serving this node, or empty if there is none. */
    Optional<String> source();
}
