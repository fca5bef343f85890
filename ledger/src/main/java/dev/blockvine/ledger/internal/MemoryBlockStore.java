package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Invariants;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Objects;
import java.util.concurrent.ConcurrentSkipListMap;

/**
 * Stores blocks in memory, so they last only as long as the process. The store may prune its oldest blocks, but never a
 * config block or the newest block.
 */
public final class MemoryBlockStore implements LedgerStore {
    private final long maxBlocks;
    private final long maxBytes;
    private final Closeable lock;
    private final Map<Long, ByteString> window = new HashMap<>();
    private final NavigableMap<Long, ByteString> configs = new ConcurrentSkipListMap<>();
    private long bytes;
    private volatile long first;
    private volatile long height;

    /** Creates a store that keeps every block. */
    public MemoryBlockStore() {
        this(Long.MAX_VALUE, Long.MAX_VALUE, () -> {});
    }

    private MemoryBlockStore(long maxBlocks, long maxBytes, Closeable lock) {
        this.maxBlocks = maxBlocks;
        this.maxBytes = maxBytes;
        this.lock = lock;
    }

    /**
     * Creates an empty store that keeps as many of the newest blocks as fit both {@code maxBlocks} and {@code maxBytes}. It locks {@code folder}, which
     * holds the channel's other files.
     */
    public static MemoryBlockStore open(Disk disk, Path folder, long maxBlocks, long maxBytes) throws IOException {
        StoreType.RAM.checkMayUse(disk, folder);
        return new MemoryBlockStore(maxBlocks, maxBytes, FileBlockStore.lock(disk, folder));
    }

    @Override
    public long first() {
        return first;
    }

    @Override
    public NavigableSet<Long> keptConfigs() {
        return Collections.unmodifiableNavigableSet(configs.navigableKeySet().headSet(first, false));
    }

    @Override
    public long height() {
        return height;
    }

    @Override
    public synchronized void append(List<ByteString> more) {
        long next = height;
        for (ByteString block : more) {
            window.put(next++, block);
            bytes += block.size();
        }
        height = next;
        while (window.size() > 1 && (window.size() > maxBlocks || bytes > maxBytes)) {
            long number = first;
            ByteString oldest = Objects.requireNonNull(window.remove(number));
            bytes -= oldest.size();
            if (LedgerBlock.isConfig(oldest)) {
                configs.put(number, oldest);
            }
            first = number + 1;
        }
        Invariants.check(
                window.size() == height - first, "the window has every block from the first on", first, height);
    }

    @Override
    public synchronized List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException {
        Objects.checkIndex(from, height);
        if (from < first) {
            ByteString config = configs.get(from);
            if (config == null) {
                throw new IOException("block " + from + " is not kept here");
            }
            return List.of(config);
        }
        List<ByteString> found = new ArrayList<>();
        long size = 0;
        do {
            ByteString block = Objects.requireNonNull(window.get(from + found.size()));
            found.add(block);
            size += block.size();
        } while (from + found.size() < height && found.size() < maxCount && size < maxBytes);
        return found;
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }
}
