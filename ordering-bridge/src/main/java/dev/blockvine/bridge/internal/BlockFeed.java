package dev.blockvine.bridge.internal;

import java.time.Duration;
import java.util.Optional;

/** Where a leader takes a channel's new blocks from. It never gives up. */
public interface BlockFeed {
    void start();

    void setRunning(boolean run);

    /** For how long it has been running without being served; zero while it is. */
    Duration failingFor();

    /** Why it last failed, if it has. */
    Optional<String> lastFailure();

    /** Names what is serving this node. */
    Optional<String> source();
}
