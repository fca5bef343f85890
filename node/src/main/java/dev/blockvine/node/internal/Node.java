package dev.blockvine.node.internal;

import dev.blockvine.proto.internal.wire.NodeStatus;

/** A peer or an orderer. */
public interface Node {
    /**
     * Listens and starts working. Called on the loop.
     *
     * @throws SetupException if the address is busy
     */
    void start();

    /** Called on the loop. */
    NodeStatus status();

    /** Closes the ledgers, once the runtime has stopped. */
    void close();
}
