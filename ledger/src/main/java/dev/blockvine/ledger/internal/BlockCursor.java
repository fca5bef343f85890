package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.util.List;
import java.util.function.Consumer;

/** One reader's way to a channel's blocks, wherever they are. It makes one read at a time, best in order. */
public interface BlockCursor {
    /** As {@link Ledger#read}, but it may take as long as another node does. */
    void read(long from, int maxCount, long maxBytes, Consumer<List<ByteString>> onRead, Consumer<Exception> onFailure);

    /** Gives up what it holds. A read that waits for another node gets no answer. */
    default void close() {}
}
