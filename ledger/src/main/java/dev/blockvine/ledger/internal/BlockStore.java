package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.io.Closeable;
import java.io.IOException;
import java.util.List;

/** Encoded blocks, numbered from 0 without gaps. Calls wait. One thread may append while others read. */
public interface BlockStore extends Closeable {
    /** The number of the next block. Every block below it is durable. */
    long height();

    /** Makes the blocks durable, in order. After a failure {@link #height()} tells how many are, and it may be retried. */
    void append(List<ByteString> blocks) throws IOException;

    /**
     * Reads from block {@code from}, which is below the height. The result has at least one block; it may stop early,
     * and does so at {@code maxCount} blocks or once it has {@code maxBytes}.
     *
     * @throws IOException also if the first block is damaged; a damaged block is never returned
     */
    List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException;

    default ByteString read(long number) throws IOException {
        return read(number, 1, 0).get(0);
    }
}
