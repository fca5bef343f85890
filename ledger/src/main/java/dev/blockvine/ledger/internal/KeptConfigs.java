package dev.blockvine.ledger.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;

/**
 * Stores the config blocks that are older than a ledger's first block, apart from the ledger's
 * other blocks. The node needs them to verify its chain, and to verify any pruned block that it
 * fetches again. Thread-safe.
 */
public final class KeptConfigs implements Closeable {
    static final String FOLDER = "configs";

    private final Disk disk;
    private final Path folder;
    /** Maps each config block's number to its position in {@link #store}. */
    private final NavigableMap<Long, Long> places = new ConcurrentSkipListMap<>();

    private volatile @Nullable FileBlockStore store;

    private KeptConfigs(Disk disk, Path folder) {
        this.disk = disk;
        this.folder = folder;
    }

    /** Opens the kept config blocks of a channel. Nothing is created in the channel's folder until a block is added. */
    public static KeptConfigs open(Disk disk, Path channelFolder) throws IOException {
        KeptConfigs kept = new KeptConfigs(disk, channelFolder.resolve(FOLDER));
        try {
            if (LedgerScan.isLedger(disk, kept.folder)) {
                for (long place = 0; place < kept.store().height(); place++) {
                    kept.places.put(kept.parse(kept.store().read(place)).number(), place);
                }
            }
            return kept;
        } catch (IOException e) {
            kept.close();
            throw e;
        }
    }

    public NavigableSet<Long> below(long number) {
        return Collections.unmodifiableNavigableSet(places.navigableKeySet().headSet(number, false));
    }

    /** Returns the config block with this number, or empty if it is not kept. */
    public Optional<ByteString> read(long number) throws IOException {
        Long place = places.get(number);
        try {
            return place == null
                    ? Optional.empty()
                    : Optional.of(requireNonNull(store).read(place));
        } catch (DamagedBlockException e) {
            throw new IOException("config block " + number + " is damaged in " + folder, e);
        }
    }

    /** Durably adds a config block. A block whose number is not above that of the last kept block is ignored. */
    public synchronized void add(ByteString block) throws IOException {
        long number = parse(block).number();
        if (places.isEmpty() || number > places.lastKey()) {
            store().append(List.of(block));
            places.put(number, store().height() - 1);
        }
    }

    /**
     * Copies the config blocks below block {@code end} from the store {@code blocks}, unless they
     * are kept already. Each block names the last config block before it, so the search skips from
     * one config block to the previous and reads few blocks.
     */
    public synchronized void addFrom(LedgerStore blocks, long end) throws IOException {
        long lowest = places.isEmpty() ? blocks.first() : Math.max(blocks.first(), places.lastKey() + 1);
        Deque<Long> found = new ArrayDeque<>();
        for (long number = end - 1; number >= lowest; number--) {
            number = parse(blocks.read(number)).lastConfig();
            if (number >= lowest) {
                found.addFirst(number);
            }
        }
        for (long number : found) {
            add(blocks.read(number));
        }
    }

    /**
     * Deletes all kept config blocks. Call this only if the ledger is empty, in which case they are
     * left over from an unfinished join.
     */
    public synchronized void clear() throws IOException {
        close();
        store = null;
        places.clear();
        List<Segment> segments = Segment.in(disk, folder);
        for (int i = segments.size() - 1; i >= 0; i--) {
            segments.get(i).delete();
        }
    }

    /**
     * Checks that a configuration is known for the ledger's first block: the ledger is empty, or begins with a config
     * block, or an earlier config block is kept.
     */
    public void checkCovers(LedgerStore blocks) throws IOException {
        long first = blocks.first();
        if (first > 0
                && blocks.height() > first
                && below(first).isEmpty()
                && !parse(blocks.read(first)).isConfig()) {
            throw new IOException(
                    "the blocks below " + first + " are missing, and " + folder + " has no config block for them");
        }
    }

    private FileBlockStore store() throws IOException {
        FileBlockStore open = store;
        if (open == null) {
            open = FileBlockStore.open(
                    disk, folder, FileBlockStore.DEFAULT_SEGMENT_BYTES, FileBlockStore.DamagedTail.REFUSE);
            store = open;
        }
        return open;
    }

    private LedgerBlock parse(ByteString stored) throws IOException {
        try {
            return LedgerBlock.parse(stored);
        } catch (InvalidDataException e) {
            throw new IOException("a block in " + folder.getParent() + " is unreadable: " + e.reason(), e);
        }
    }

    @Override
    public synchronized void close() throws IOException {
        if (store != null) {
            store.close();
        }
    }
}
