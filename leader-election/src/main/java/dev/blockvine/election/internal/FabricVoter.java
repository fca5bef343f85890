package dev.blockvine.election.internal;

/** Says how a Fabric peer of this organisation counts in this node's election. */
public enum FabricVoter {
    /** The peer heeds this node's leadership messages, so the lower ID wins. */
    EQUAL,

    /**
     * The peer ignores this node's leadership messages. If the peer stands, this node gives way, or there would be two
     * leaders.
     */
    DEAF,

    /**
     * This node ignores the peer's leadership messages. The peer may get its blocks from a sidecar (a Blockvine node that supplies a Fabric peer), possibly this very node. If sidecars followed the peer, each side could wait for the other's blocks.
     */
    IGNORED
}
