package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.util.List;
import java.util.function.Consumer;

/**
 * Reads a channel's blocks for one reader, from the ledger or from other nodes. A cursor makes one read at a time, and
 * is quickest when blocks are read in order.
 */
public interface BlockCursor {
    /** Reads like {@link Ledger#read}, but may have to wait for another node. */
    void read(long from, int maxCount, long maxBytes, Consumer<List<ByteString>> onRead, Consumer<Exception> onFailure);

    /** Releases the cursor's resources. A read that is waiting for another node gets no answer. */
    default void close() {}
}
