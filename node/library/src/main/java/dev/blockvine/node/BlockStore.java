package dev.blockvine.node;

import java.io.Closeable;
import java.io.IOException;
import java.util.List;

/**
 * Keeps one channel's blocks, numbered without gaps. {@link #append} and {@link #pruneBelow} are called one at a time,
 * while other threads read. The node trusts what it reads back.
 *
 * <p>Calls may block, but they take one of the four threads that do the disk work of all channels, and are never interrupted. So give
 * each a time limit, and wait for no future of the node in one.
 */
public interface BlockStore extends Closeable {
    /** Opens the stores of a node. */
    @FunctionalInterface
    interface Factory {
        /** Opens or creates a channel's store. The node closes it, and may open it again after that. */
        BlockStore open(String channel) throws IOException;
    }

    /** The number of the oldest block. The store is empty if this equals the height. */
    long first() throws IOException;

    /** The number after the newest block. Every block from the first up to this must be durable. */
    long height() throws IOException;

    /**
     * Makes blocks durable, in order. They follow on from the height; in an empty store they may begin at any number.
     *
     * @throws IOException to have the node report it and try again later, with the blocks from the height on
     */
    void append(List<Block> blocks) throws IOException;

    /** The {@linkplain Block#bytes bytes} of a block from the first up to the height. */
    byte[] read(long number) throws IOException;

    /** May delete blocks below that number, oldest first. It is called only if you have asked for pruning. */
    default void pruneBelow(long number) throws IOException {}

    /** Does nothing, unless you override it. */
    @Override
    default void close() throws IOException {}
}
