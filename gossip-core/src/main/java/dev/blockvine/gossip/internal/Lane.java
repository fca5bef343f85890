package dev.blockvine.gossip.internal;

/**
 * Names the two send queues, or lanes, of a link. Messages in the same lane keep their order.
 */
public enum Lane {
    /** The lane for small messages, which are sent first. */
    CONTROL,
    /** The lane for blocks, and for messages that have to stay in order with blocks. */
    BULK
}
