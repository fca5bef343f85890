package dev.blockvine.gossip.internal;

/** The two queues of a link. Order holds within a lane. */
public enum Lane {
    /** Small messages, which go first. */
    CONTROL,
    /** Blocks, and what has to stay in order with them. */
    BULK
}
