package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A run of blocks from {@code first} on, held in two files: the blocks file and its index. An index entry is written
 * only after its block has been synced, so an entry proves that the block was durable. The index can always be rebuilt
 * from the blocks file.
 */
record Segment(Disk disk, Path folder, long first) {
    private static final String EXTENSION = "blocks";

    /** A block, and the place of its record in the blocks file. */
    record Found(SegmentFormat.Place place, ByteString block) {}

    /** Returns the segments in a folder, in order. */
    static List<Segment> in(Disk disk, Path folder) throws IOException {
        return FileFormats.numbersIn(disk, folder, EXTENSION).stream()
                .map(first -> new Segment(disk, folder, first))
                .toList();
    }

    Path blocksFile() {
        return folder.resolve(FileFormats.numbered(first, EXTENSION));
    }

    Path indexFile() {
        return folder.resolve(FileFormats.numbered(first, "index"));
    }

    long size() throws IOException {
        try (Disk.OpenFile file = disk.openForReading(blocksFile())) {
            return file.size();
        }
    }

    /**
     * Deletes the segment's two files, the index first. Segments are found by their blocks files,
     * so in the opposite order a crash could leave an index that is never deleted.
     */
    void delete() throws IOException {
        disk.delete(indexFile());
        disk.syncDirectory(folder);
        disk.delete(blocksFile());
        disk.syncDirectory(folder);
    }

    long indexOffset(long number) {
        return SegmentFormat.FILE_HEADER_BYTES + (number - first) * SegmentFormat.INDEX_ENTRY_BYTES;
    }

    /** Reads like {@link LedgerStore#read}. The {@code count} blocks must all be within this segment. */
    List<ByteString> read(long from, int count, long maxBytes) throws IOException {
        List<ByteString> blocks = new ArrayList<>();
        try (Disk.OpenFile file = disk.openForReading(blocksFile())) {
            long start = placeOf(file, from).offset();
            long offset = start;
            while (blocks.isEmpty() || (blocks.size() < count && offset - start < maxBytes)) {
                Optional<Found> found = recordAt(file, from + blocks.size(), offset);
                if (found.isEmpty() && !blocks.isEmpty()) {
                    break;
                }
                blocks.add(found.orElseThrow(() -> damaged(from)).block);
                offset = found.get().place.end();
            }
        }
        return blocks;
    }

    /**
     * Returns the record at {@code offset} of the blocks file. If the record is cut short or damaged, the result is the replacement from its {@link RecordPatch}, or empty if there is none.
     */
    Optional<Found> recordAt(Disk.OpenFile file, long number, long offset) throws IOException {
        Optional<ByteString> block = SegmentFormat.readRecord(file, number, offset);
        return block.isEmpty()
                ? new RecordPatch(disk, folder, number).read(offset)
                : block.map(bytes -> new Found(new SegmentFormat.Place(offset, bytes.size()), bytes));
    }

    void repair(long number, ByteString block) throws IOException {
        try (Disk.OpenFile file = disk.openForReading(blocksFile())) {
            new RecordPatch(disk, folder, number).write(placeOf(file, number), block);
        }
    }

    /**
     * Finds a block's record. If its index entry is damaged, the search starts at the last intact entry before it, and
     * follows the records from there.
     */
    private SegmentFormat.Place placeOf(Disk.OpenFile file, long number) throws IOException {
        long known = number + 1;
        Optional<SegmentFormat.Place> place = Optional.empty();
        try (Disk.OpenFile index = disk.openForReading(indexFile())) {
            while (place.isEmpty() && --known >= first) {
                place = SegmentFormat.parseIndexEntry(
                        known, index.read(indexOffset(known), SegmentFormat.INDEX_ENTRY_BYTES));
            }
        }
        while (known < number) {
            long next = ++known;
            place = Optional.of(
                    recordAt(file, next, place.map(SegmentFormat.Place::end).orElse((long)
                                    SegmentFormat.FILE_HEADER_BYTES))
                            .orElseThrow(() -> new IOException("block " + next + " and its entry in " + indexFile()
                                    + " are both damaged; move the channel's folder away and join again"))
                            .place);
        }
        return place.orElseThrow();
    }

    /**
     * Returns the height that the last intact index entry proves. Every block below that height was once durable, even
     * if earlier entries are damaged.
     */
    long indexedHeight() throws IOException {
        List<Optional<SegmentFormat.Place>> entries = indexEntries();
        int count = entries.size();
        while (count > 0 && entries.get(count - 1).isEmpty()) {
            count--;
        }
        return first + count;
    }

    /** Returns the entries of the index, up to the first damaged one. */
    List<SegmentFormat.Place> indexedPlaces() throws IOException {
        return indexEntries().stream()
                .takeWhile(Optional::isPresent)
                .map(Optional::orElseThrow)
                .toList();
    }

    private List<Optional<SegmentFormat.Place>> indexEntries() throws IOException {
        try (Disk.OpenFile index = disk.openForReading(indexFile())) {
            if (!SegmentFormat.hasHeader(index, SegmentFormat.INDEX_MAGIC, first, indexFile())) {
                return List.of();
            }
            ByteString all = index.read(0, Math.toIntExact(index.size()));
            List<Optional<SegmentFormat.Place>> entries = new ArrayList<>();
            for (long number = first; indexOffset(number + 1) <= all.size(); number++) {
                entries.add(SegmentFormat.parseIndexEntry(
                        number, all.substring((int) indexOffset(number), (int) indexOffset(number + 1))));
            }
            return entries;
        } catch (NoSuchFileException lost) {
            return List.of();
        }
    }

    DamagedBlockException damaged(long number) {
        return new DamagedBlockException(number, blocksFile());
    }
}
