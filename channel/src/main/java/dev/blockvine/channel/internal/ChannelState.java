package dev.blockvine.channel.internal;

/**
 * The state of a channel on a node. {@link ChannelLifecycle} allows only these changes:
 *
 * <pre>{@code
 * STARTING --> RUNNING --> HALTED --> CLOSED
 * }</pre>
 *
 * <p>A state may be skipped, and none is entered twice. A channel that is joined again gets a new owner.
 */
public enum ChannelState {
    /** The ledger is being opened or created, or its first block is being fetched. */
    STARTING,

    RUNNING,

    /**
     * The channel accepts no more blocks until the node restarts. Any blocks that its open ledger holds are still
     * served.
     */
    HALTED,

    /** The node has left the channel. */
    CLOSED
}
