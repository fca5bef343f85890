package dev.blockvine.node.common.internal;

import static java.time.Duration.ofMinutes;

import java.time.Duration;

/** The default values that peers and orderers share. */
public final class NodeDefaults {
    /** The most bytes of blocks that may have arrived and not yet be written to disk, on all channels together. */
    public static final long BLOCK_BUFFER_BYTES = 48 << 20;

    /** How far the timestamp of a request may be from the node's clock. */
    public static final Duration TIME_WINDOW = ofMinutes(15);

    private NodeDefaults() {}
}
