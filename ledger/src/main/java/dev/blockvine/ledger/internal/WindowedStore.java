package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Text;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.OptionalLong;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A file store that may keep only the newest blocks, called its window, and that may begin at any
 * block. It deletes its oldest segments to stay within the window's size in bytes, or when it is
 * told to prune. The config blocks of deleted segments move to {@link KeptConfigs}.
 */
public final class WindowedStore implements LedgerStore {
    /** The window size that keeps every block. */
    public static final long UNBOUNDED = Long.MAX_VALUE;

    private static final Logger log = LoggerFactory.getLogger(WindowedStore.class);
    /**
     * The window of kept blocks is split into at least this many segments, so that deleting a
     * segment removes only a small part of the window.
     */
    private static final int MIN_SEGMENTS = 8;

    private final Path folder;
    private final long windowBytes;
    private final FileBlockStore blocks;
    private final KeptConfigs configs;
    private boolean warned;

    private WindowedStore(Path folder, long windowBytes, FileBlockStore blocks, KeptConfigs configs) {
        this.folder = folder;
        this.windowBytes = windowBytes;
        this.blocks = blocks;
        this.configs = configs;
    }

    /**
     * Opens or creates the store of a node that can fetch blocks again.
     *
     * @param start the number of the block that is appended first if the store is empty
     */
    public static WindowedStore open(Disk disk, Path folder, long segmentBytes, long windowBytes, long start)
            throws IOException {
        FileBlockStore blocks = FileBlockStore.open(
                disk,
                folder,
                Math.min(segmentBytes, windowBytes / MIN_SEGMENTS),
                FileBlockStore.DamagedTail.DROP,
                OptionalLong.of(start));
        Closeable opened = blocks;
        try {
            WindowedStore store = new WindowedStore(folder, windowBytes, blocks, KeptConfigs.open(disk, folder));
            opened = store;
            store.configs.checkCovers(blocks);
            store.shrink();
            return store;
        } catch (IOException e) {
            opened.close();
            throw e;
        }
    }

    @Override
    public long first() {
        return blocks.first();
    }

    @Override
    public NavigableSet<Long> keptConfigs() {
        return configs.below(first());
    }

    @Override
    public void keepConfig(ByteString block) throws IOException {
        configs.add(block);
    }

    @Override
    public void forgetConfigs() throws IOException {
        Invariants.check(height() == first(), "only an empty store forgets its config blocks", first(), height());
        configs.clear();
    }

    @Override
    public long height() {
        return blocks.height();
    }

    @Override
    public synchronized void append(List<ByteString> more) throws IOException {
        blocks.append(more);
        shrink();
    }

    @Override
    public List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException {
        Optional<ByteString> kept = from < first() ? configs.read(from) : Optional.empty();
        return kept.isPresent() ? List.of(kept.get()) : blocks.read(from, maxCount, maxBytes);
    }

    @Override
    public void repair(long number, ByteString block) throws IOException {
        blocks.repair(number, block);
    }

    @Override
    public void pruneBelow(long number) throws IOException {
        dropSegments(0, number);
    }

    /**
     * Deletes the oldest segments until the store fits {@code windowBytes}, or only two are left. A
     * failure is only logged, since it is no reason to stop appending blocks.
     */
    private void shrink() {
        try {
            dropSegments(windowBytes, Long.MAX_VALUE);
            warned = false;
        } catch (IOException e) {
            if (!warned) {
                log.warn(
                        "Cannot delete the oldest blocks in {}: {}. The ledger outgrows its window until that works.",
                        folder,
                        Text.safe(Text.cause(e)));
            }
            warned = true;
        }
    }

    /**
     * Calls {@link #dropSegment} until it deletes nothing more. The lock is taken for one segment
     * at a time, so that appends can run in between.
     */
    private void dropSegments(long aboveBytes, long belowBlock) throws IOException {
        boolean dropped;
        do {
            dropped = dropSegment(aboveBytes, belowBlock);
        } while (dropped);
    }

    /**
     * Deletes the oldest segment if the store is larger than {@code aboveBytes} and the whole segment is below {@code
     * belowBlock}. Returns true if it did.
     */
    private synchronized boolean dropSegment(long aboveBytes, long belowBlock) throws IOException {
        OptionalLong end = blocks.excessBelow(aboveBytes);
        if (end.isEmpty() || end.getAsLong() > belowBlock) {
            return false;
        }
        configs.addFrom(blocks, end.getAsLong());
        blocks.dropOldestSegment();
        return true;
    }

    @Override
    public synchronized void close() throws IOException {
        try (blocks) {
            configs.close();
        }
    }
}
