package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.util.ArrayList;
import java.util.List;

/** A store that lasts as long as its process. */
public final class MemoryBlockStore implements BlockStore {
    private final List<ByteString> blocks = new ArrayList<>();

    @Override
    public synchronized long height() {
        return blocks.size();
    }

    @Override
    public synchronized void append(List<ByteString> more) {
        blocks.addAll(more);
    }

    @Override
    public synchronized List<ByteString> read(long from, int maxCount, long maxBytes) {
        List<ByteString> found = new ArrayList<>();
        long bytes = 0;
        int next = Math.toIntExact(from);
        do {
            found.add(blocks.get(next));
            bytes += blocks.get(next++).size();
        } while (next < blocks.size() && found.size() < maxCount && bytes < maxBytes);
        return found;
    }

    /** Holds nothing that needs releasing. */
    @Override
    public void close() {}
}
