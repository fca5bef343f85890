package dev.blockvine.ledger.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A file store that may begin at any config block, and that deletes its oldest segments to stay within a size. Config
 * blocks outlive their segments, in a store of their own: they are what the chain, and any block that is fetched again,
 * is checked against.
 */
public final class WindowedStore implements BlockStore {
    /** As a window, keeps every block. */
    public static final long UNBOUNDED = Long.MAX_VALUE;

    static final String CONFIGS = "configs";

    private static final Logger log = LoggerFactory.getLogger(WindowedStore.class);

    /** A window is emptied in steps of this part of it, at most. */
    private static final int MIN_SEGMENTS = 8;

    private final Disk disk;
    private final Path folder;
    private final long windowBytes;
    private final FileBlockStore blocks;

    /** The place in {@link #configs} of each config block there, by its number. */
    private final NavigableMap<Long, Long> places = new ConcurrentSkipListMap<>();

    private volatile @Nullable FileBlockStore configs;
    private boolean warned;

    private WindowedStore(Disk disk, Path folder, long windowBytes, FileBlockStore blocks) {
        this.disk = disk;
        this.folder = folder;
        this.windowBytes = windowBytes;
        this.blocks = blocks;
    }

    /**
     * Opens or creates the store of a node that can fetch blocks again.
     *
     * @param start the number of the block that is appended first if the store is empty, which must be a config block
     */
    public static WindowedStore open(Disk disk, Path folder, long segmentBytes, long windowBytes, long start)
            throws IOException {
        WindowedStore store = new WindowedStore(
                disk,
                folder,
                windowBytes,
                FileBlockStore.open(
                        disk,
                        folder,
                        Math.min(segmentBytes, windowBytes / MIN_SEGMENTS),
                        FileBlockStore.DamagedTail.DROP,
                        OptionalLong.of(start)));
        try {
            store.load();
            return store;
        } catch (IOException e) {
            store.close();
            throw e;
        }
    }

    private synchronized void load() throws IOException {
        if (LedgerScan.isLedger(disk, folder.resolve(CONFIGS))) {
            FileBlockStore kept = configs();
            for (long place = 0; place < kept.height(); place++) {
                places.put(parse(kept.read(place)).number(), place);
            }
        }
        if (first() > 0
                && height() > first()
                && keptConfigs().isEmpty()
                && !parse(read(first())).isConfig()) {
            throw new IOException("the blocks below " + first() + " are missing in " + folder);
        }
        shrink();
    }

    @Override
    public long first() {
        return blocks.first();
    }

    @Override
    public NavigableSet<Long> keptConfigs() {
        return Collections.unmodifiableNavigableSet(places.navigableKeySet().headSet(first(), false));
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
        Long place = from < first() ? places.get(from) : null;
        if (place == null) {
            return blocks.read(from, maxCount, maxBytes);
        }
        try {
            return List.of(requireNonNull(configs).read(place));
        } catch (DamagedBlockException e) {
            throw new IOException("config block " + from + " is damaged in " + folder.resolve(CONFIGS), e);
        }
    }

    @Override
    public void mend(long number, ByteString block) throws IOException {
        blocks.mend(number, block);
    }

    /** A window that cannot shrink is no reason to stop committing. */
    private void shrink() {
        try {
            for (OptionalLong end = blocks.excessBelow(windowBytes);
                    end.isPresent();
                    end = blocks.excessBelow(windowBytes)) {
                keepConfigsBelow(end.getAsLong());
                blocks.dropOldestSegment();
            }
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

    /** Each block names the last config block, so they are found without reading the others. */
    private void keepConfigsBelow(long end) throws IOException {
        long lowest = places.isEmpty() ? first() : Math.max(first(), places.lastKey() + 1);
        Deque<Long> found = new ArrayDeque<>();
        for (long number = end - 1; number >= lowest; number--) {
            number = parse(blocks.read(number)).lastConfig();
            if (number >= lowest) {
                found.addFirst(number);
            }
        }
        for (long number : found) {
            FileBlockStore kept = configs();
            kept.append(List.of(blocks.read(number)));
            places.put(number, kept.height() - 1);
        }
    }

    private FileBlockStore configs() throws IOException {
        FileBlockStore kept = configs;
        if (kept == null) {
            kept = FileBlockStore.open(
                    disk,
                    folder.resolve(CONFIGS),
                    FileBlockStore.DEFAULT_SEGMENT_BYTES,
                    FileBlockStore.DamagedTail.REFUSE);
            configs = kept;
        }
        return kept;
    }

    private LedgerBlock parse(ByteString stored) throws IOException {
        try {
            return LedgerBlock.parse(stored);
        } catch (InvalidDataException e) {
            throw new IOException("a block in " + folder + " is unreadable: " + e.reason(), e);
        }
    }

    @Override
    public synchronized void close() throws IOException {
        try (blocks) {
            if (configs != null) {
                configs.close();
            }
        }
    }
}
