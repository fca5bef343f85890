package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.io.Closeable;
import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.NavigableSet;

/** Encoded blocks, numbered without gaps. Calls wait. One thread may append while others read. */
public interface LedgerStore extends Closeable {
    /** The number of the oldest block, which rises in a store that keeps only a window. */
    default long first() {
        return 0;
    }

    /** The numbers of the config blocks below {@link #first()} that can still be read, one at a time. */
    default NavigableSet<Long> keptConfigs() {
        return Collections.emptyNavigableSet();
    }

    /** Durably adds a config block from below {@link #first()}, after those before it, for a store that begins later. */
    default void keepConfig(ByteString block) throws IOException {
        throw new IOException("this store cannot begin after a config block");
    }

    /** Undoes {@link #keepConfig}, in a store that has no blocks. */
    default void forgetConfigs() throws IOException {}

    /** Deletes as many of the blocks below {@code number} as it sees fit, but no config block. Any thread may call this. */
    default void pruneBelow(long number) throws IOException {}

    /** The number of the next block. Every block below it is durable. */
    long height();

    /** Makes the blocks durable, in order. After a failure {@link #height()} tells how many are, and it may be retried. */
    void append(List<ByteString> blocks) throws IOException;

    /**
     * Reads from block {@code from}, which is below the height. The result has at least one block; it may stop early,
     * and does so at {@code maxCount} blocks or once it has {@code maxBytes}.
     *
     * @throws IOException also if the first block is gone or damaged; a damaged block is never returned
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
