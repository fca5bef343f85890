package dev.blockvine.node;

import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * A peer that runs in this JVM, with threads and sockets of its own. Several can share a JVM. Any thread may call its
 * methods. Only Blockvine implements this.
 *
 * <p>The node runs only the channels that you {@link #join}, so join them again at each start. A channel's stored
 * ledger then continues where it ended.
 */
public interface Blockvine extends AutoCloseable {
    /** Returns a builder with which to describe and start a node. */
    static NodeBuilder builder() {
        return new NodeBuilder();
    }

    /**
     * Joins a channel. The future completes once the ledger is open, and does not wait for other nodes. Joining again
     * with the same block gives the same channel.
     *
     * <p>The future fails if the bytes are not a config block, if the channel's stored ledger belongs to another chain
     * or cannot be opened, or if the node has already joined that channel with another block.
     *
     * @param configBlock the encoded block 0, or a later config block. All later blocks are verified from this one, so
     *     it must come from a source that you trust
     */
    CompletableFuture<Channel> join(byte[] configBlock);

    /**
     * Joins a channel and runs an application on it. The future fails as that of {@link #join(byte[])} does, and also
     * if the node is on the channel already.
     *
     * <p>If the replication {@linkplain Replication#withJoinFromCheckpoint joins from a checkpoint}, the future
     * completes only once the snapshot has been downloaded. Meanwhile {@link #status} shows the progress.
     */
    <S> CompletableFuture<Replica<S>> join(byte[] configBlock, Replication<S> replication);

    /**
     * Returns the channel of that name. The result is empty unless a join has completed and the channel has not been
     * left since.
     */
    Optional<Channel> channel(String name);

    /**
     * Stops running or joining a channel, and tells the channel's other peers. The channel's publishers complete, and
     * its open futures fail. Nothing is deleted. The returned future completes when the channel's files are closed, or
     * at once if the node is not on the channel.
     *
     * <p>A call to your code that is under way may outlast that future. If you join the channel again, the node calls
     * no application on that channel until the earlier call has returned.
     */
    CompletableFuture<Void> leave(String channel);

    /**
     * Returns the node's present status. This waits for the node's event loop, which is never busy for long.
     *
     * @throws BlockvineException if the node is closed
     */
    NodeStatus status();

    /**
     * Stops the node and waits for its threads, giving disk writes under way up to five seconds. Publishers complete,
     * and open futures fail. A second call does nothing.
     *
     * <p>If your code is still running half a second later, its thread is interrupted. Calls to a {@link BlockStore} or
     * a {@link Signer} are not interrupted. A thread that does not end is named in the log and left behind as a daemon.
     */
    @Override
    void close();
}
