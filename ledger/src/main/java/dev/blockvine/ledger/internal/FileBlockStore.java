package dev.blockvine.ledger.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.SetupException;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.concurrent.ConcurrentSkipListMap;

/**
 * Stores blocks in append-only {@linkplain Segment segments}, which are files that each hold a run of consecutive blocks. Memory use and start-up time hardly grow with the ledger.
 */
public final class FileBlockStore implements LedgerStore {
    public static final long DEFAULT_SEGMENT_BYTES = 64 << 20;

    private final Disk disk;
    private final Path folder;
    private final long segmentBytes;
    private final Closeable lock;
    private final NavigableMap<Long, Segment> segments = new ConcurrentSkipListMap<>();
    private SegmentWriter writer;
    private long sealedBytes;
    private volatile long height;

    /**
     * Says what opening the store does if its last blocks were once durable and are now damaged. A torn write (one that a crash cut short) was never durable, and is always dropped.
     */
    public enum DamagedTail {
        /** Drops the damaged blocks. This suits a node that can fetch them again. */
        DROP,
        /** Refuses to open. This suits the node that made the blocks, which would otherwise reuse their numbers. */
        REFUSE
    }

    private FileBlockStore(
            Disk disk, Path folder, long segmentBytes, DamagedTail damagedTail, OptionalLong start, Closeable lock)
            throws IOException {
        this.disk = disk;
        this.folder = folder;
        this.segmentBytes = segmentBytes;
        this.lock = lock;
        List<Segment> found = new ArrayList<>(Segment.in(disk, folder));
        if (start.isPresent()
                && found.size() == 1
                && found.get(0).first() != start.getAsLong()
                && isEmpty(found.get(0))) {
            // The empty segment is left from an earlier attempt to start at another block, which a crash cut short.
            found.remove(0).delete();
        }
        if (found.isEmpty()) {
            found.add(new Segment(disk, folder, start.orElse(0)));
        }
        if (start.isEmpty() && found.get(0).first() != 0) {
            throw new IOException(new Segment(disk, folder, 0).blocksFile() + " is missing");
        }
        for (int i = 0; i + 1 < found.size(); i++) {
            checkSealed(found.get(i), found.get(i + 1).first());
            sealedBytes += found.get(i).size();
        }
        found.forEach(segment -> segments.put(segment.first(), segment));
        Segment last = found.get(found.size() - 1);
        writer = SegmentWriter.open(last, damagedTail == DamagedTail.REFUSE ? last.indexedHeight() : last.first());
        height = writer.height();
    }

    /**
     * Opens or creates the store in {@code folder}, and locks it against every other user.
     *
     * @param segmentBytes the size at which a segment is full and the next one starts
     */
    public static FileBlockStore open(Disk disk, Path folder, long segmentBytes, DamagedTail damagedTail)
            throws IOException {
        return open(disk, folder, segmentBytes, damagedTail, OptionalLong.empty());
    }

    /**
     * @param start the number of the first block if the store is empty. If no number is given, the store must begin at block 0.
     */
    static FileBlockStore open(Disk disk, Path folder, long segmentBytes, DamagedTail damagedTail, OptionalLong start)
            throws IOException {
        StoreType.FILE.checkMayUse(disk, folder);
        Closeable lock = lock(disk, folder);
        try {
            return new FileBlockStore(disk, folder, segmentBytes, damagedTail, start, lock);
        } catch (IOException e) {
            lock.close();
            throw e;
        }
    }

    /** Creates a channel's folder, and keeps every other node out of it. */
    public static Closeable lock(Disk disk, Path folder) throws IOException {
        disk.createDirectories(folder);
        return disk.tryLock(folder.resolve("lock"))
                .orElseThrow(() -> new SetupException(
                        "The ledger in " + folder + " is in use by another node",
                        "Stop that node, or give this one a data folder of its own"));
    }

    private static boolean isEmpty(Segment segment) throws IOException {
        try (SegmentWriter recovered = SegmentWriter.open(segment, segment.first())) {
            return recovered.height() == segment.first();
        }
    }

    private static void checkSealed(Segment segment, long nextFirst) throws IOException {
        try (Disk.OpenFile index = segment.disk().openForReading(segment.indexFile())) {
            if (SegmentFormat.hasHeader(index, SegmentFormat.INDEX_MAGIC, segment.first(), segment.indexFile())
                    && index.size() == segment.indexOffset(nextFirst)) {
                return;
            }
        } catch (NoSuchFileException lost) {
            // A lost index is rebuilt below, like a damaged one.
        }
        SegmentWriter.open(segment, nextFirst).close();
    }

    @Override
    public long first() {
        return segments.firstKey();
    }

    @Override
    public long height() {
        return height;
    }

    @Override
    public synchronized void append(List<ByteString> blocks) throws IOException {
        for (int done = 0; done < blocks.size(); ) {
            if (writer.size() >= segmentBytes) {
                startSegment();
            }
            int end = done;
            for (long size = writer.size(); end < blocks.size() && size < segmentBytes; end++) {
                size += SegmentFormat.RECORD_HEADER_BYTES + blocks.get(end).size();
            }
            writer.append(blocks.subList(done, end));
            height = Invariants.rising("a store's height", height, writer.height());
            done = end;
        }
    }

    private void startSegment() throws IOException {
        writer.seal();
        Segment next = new Segment(disk, folder, height);
        SegmentWriter full = writer;
        writer = SegmentWriter.open(next, height);
        segments.put(height, next);
        sealedBytes += full.size();
        full.close();
    }

    /**
     * Returns the number of the first block of the second segment, where the store would begin if
     * its oldest segment were deleted. Returns empty if the store is no larger than {@code bytes},
     * or has only one or two segments.
     */
    synchronized OptionalLong excessBelow(long bytes) {
        // The last two segments always stay. Damage may destroy all blocks of the last segment, and
        // the chain then needs an earlier block to continue from.
        return sealedBytes + writer.size() > bytes && segments.size() > 2
                ? OptionalLong.of(requireNonNull(segments.higherKey(first())))
                : OptionalLong.empty();
    }

    synchronized void dropOldestSegment() throws IOException {
        Invariants.check(segments.size() > 2, "pruning leaves the last two segments");
        Segment oldest = segments.firstEntry().getValue();
        long size = oldest.size();
        // The segment leaves the map before its files are deleted, so that readers see it as pruned and not as lost.
        segments.remove(oldest.first());
        try {
            oldest.delete();
        } catch (IOException e) {
            // If the segment's blocks file still exists, the segment goes back into the map.
            // Otherwise the next pruning would delete a later segment, and leave a gap.
            if (disk.list(folder).contains(String.valueOf(oldest.blocksFile().getFileName()))) {
                segments.put(oldest.first(), oldest);
                size = 0;
            }
            throw e;
        } finally {
            sealedBytes -= size;
        }
        RecordPatch.deleteBelow(disk, folder, first());
    }

    @Override
    public List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException {
        long end = height;
        Objects.checkIndex(from, end);
        Long nextFirst = segments.higherKey(from);
        long available = (nextFirst == null ? end : Math.min(end, nextFirst)) - from;
        return segmentOf(from).read(from, (int) Math.min(maxCount, available), maxBytes);
    }

    @Override
    public synchronized void repair(long number, ByteString block) throws IOException {
        Objects.checkIndex(number, height);
        segmentOf(number).repair(number, block);
    }

    private Segment segmentOf(long number) throws IOException {
        Map.Entry<Long, Segment> holder = segments.floorEntry(number);
        if (holder == null) {
            throw new IOException("block " + number + " is not kept here");
        }
        return holder.getValue();
    }

    @Override
    public synchronized void close() throws IOException {
        try (lock) {
            writer.close();
        }
    }
}
