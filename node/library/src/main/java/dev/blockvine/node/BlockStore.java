package dev.blockvine.node;

import java.io.Closeable;
import java.io.IOException;
import java.util.List;

/**
 * Stores one channel's blocks, which are numbered without gaps. {@link #append} and {@link #pruneBelow} are called one
 * at a time, while other threads may read. The node does not verify the blocks that it reads back.
 *
 * <p>Calls may block, but each takes one of the four threads that do the disk work of all channels, and is never
 * interrupted. So give each call a time limit, and never wait in one for a future of the node.
 */
public interface BlockStore extends Closeable {
    /** Opens the stores of a node. */
    @FunctionalInterface
    interface Factory {
        /** Opens or creates a channel's store. The node closes it, and may open it again after that. */
        BlockStore open(String channel) throws IOException;
    }

    /** Returns the number of the oldest stored block. The store is empty if this equals the height. */
    long first() throws IOException;

    /** Returns the newest block's number plus one. Every block from {@link #first} up to the newest must be durable. */
    long height() throws IOException;

    /**
     * Stores the blocks in order, and returns once they are durable. The first block in the list has the number that
     * {@link #height} returns. An empty store, however, may be given a first block with any number.
     *
     * @throws IOException if the blocks cannot be stored. The node reports that and tries again later, with the blocks
     *     from the store's height on
     */
    void append(List<Block> blocks) throws IOException;

    /**
     * Returns the {@linkplain Block#bytes bytes} of a block. The number is at least {@link #first}, and below the
     * {@link #height}.
     */
    byte[] read(long number) throws IOException;

    /**
     * Allows the store to delete the blocks below {@code number}, oldest first. It is called only if you have asked for
     * pruning, and by default it does nothing.
     */
    default void pruneBelow(long number) throws IOException {}

    /** Releases the store's resources. By default it does nothing. */
    @Override
    default void close() throws IOException {}
}
