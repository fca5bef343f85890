package dev.blockvine.gossip.internal;

/** Names the two send queues of a link. Messages keep their order within a lane. */
public enum Lane {
    /** The lane for small messages, which are sent first. */
    CONTROL,
    /** The lane for blocks, and for messages that have to stay in order with blocks. */
    BULK
}
