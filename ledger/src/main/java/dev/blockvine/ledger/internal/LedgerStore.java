package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.io.Closeable;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.NavigableSet;

/**
 * Stores encoded blocks that are numbered without gaps. Calls block, so they belong on workers. One thread may append
 * while others read.
 */
public interface LedgerStore extends Closeable {
    /**
     * Returns the number of the oldest block. The number rises as a store prunes its old blocks.
     */
    default long first() {
        return 0;
    }

    /**
     * Returns the numbers of the config blocks below {@link #first()} that can still be read. A read of such a number
     * returns only that one block.
     */
    default NavigableSet<Long> keptConfigs() {
        return Collections.emptyNavigableSet();
    }

    /**
     * Durably adds a config block from below {@link #first()}, for a store that does not begin at block 0. Config
     * blocks must be added in order.
     */
    default void keepConfig(ByteString block) throws IOException {
        throw new IOException("this store cannot begin after a config block");
    }

    /** Deletes the blocks that {@link #keepConfig} added. The store must have no other blocks. */
    default void forgetConfigs() throws IOException {}

    /**
     * Deletes blocks below {@code number}, but keeps the config blocks among them readable. A store
     * may delete only some of the blocks, and by default deletes none. Any thread may call this.
     */
    default void pruneBelow(long number) throws IOException {}

    /** Returns the number of the next block. Every block below it is durable. */
    long height();

    /**
     * Makes the blocks durable, in order. After a failure, {@link #height()} shows how many were stored, and the caller
     * may append the rest again.
     */
    void append(List<ByteString> blocks) throws IOException;

    /**
     * Reads blocks from {@code from} on, which must be below the height. The result has at least one block. It ends at
     * {@code maxCount} blocks or once it has {@code maxBytes}, and may end earlier. A damaged block is never returned.
     *
     * @throws IOException if the disk fails, or block {@code from} is pruned or damaged
     */
    List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException;

    /** Durably replaces a block for which a read threw {@link DamagedBlockException}. Any thread may call this. */
    default void repair(long number, ByteString block) throws IOException {
        throw new IOException("this store cannot replace a block");
    }

    default ByteString read(long number) throws IOException {
        return read(number, 1, 0).get(0);
    }
}
