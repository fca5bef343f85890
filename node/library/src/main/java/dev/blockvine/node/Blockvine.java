package dev.blockvine.node;

import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * A peer that runs in this JVM, with threads and sockets of its own. Several can share a JVM. Only Blockvine implements this.
 *
 * <p>It runs the channels that you {@link #join}, so join them at each start: a channel's ledger is taken up where it ended.
 */
public interface Blockvine extends AutoCloseable {
    /** Begins to describe a node. */
    static NodeBuilder builder() {
        return new NodeBuilder();
    }

    /**
     * Joins a channel. The future completes once the ledger is open, and does not wait for other nodes. It fails if the bytes are
     * no config block, if the stored ledger is of another chain or cannot be opened, or if the node is on that channel already by
     * another block. Joining again with the same block gives the same channel.
     *
     * @param configBlock block 0, or a later config block. It is the root of all trust, so you vouch for it
     */
    CompletableFuture<Channel> join(byte[] configBlock);

    /**
     * Joins a channel that this node is not on, and runs an application on it. If the replication {@linkplain
     * Replication#withJoinFromCheckpoint joins from a checkpoint}, the future completes only once the snapshot is here, and {@link
     * #status} tells how far that is.
     */
    <S> CompletableFuture<Replica<S>> join(byte[] configBlock, Replication<S> replication);

    /** Empty unless a join of that channel has completed, and it has not been left. */
    Optional<Channel> channel(String name);

    /**
     * Tells the members, and stops running a channel, or joining it. Its publishers complete, and its open futures fail. The future
     * completes when its files are closed, or at once if the node is not on it. Nothing is deleted.
     *
     * <p>A call to your code that is under way may outlast this. If you join again, no application is called on that channel until the
     * earlier one has returned.
     */
    CompletableFuture<Void> leave(String channel);

    /**
     * Waits for the node's event loop, which is never busy for long.
     *
     * @throws BlockvineException if the node is closed
     */
    NodeStatus status();

    /**
     * Stops the node, and waits for its threads, and up to five seconds for disk writes under way. Publishers complete, and open futures
     * fail. Your code that is still running half a second later is interrupted, other than a store or a signer. A thread that does not
     * end is named in the log and left behind, as a daemon. A second call does nothing.
     */
    @Override
    void close();
}
