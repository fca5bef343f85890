package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Optional;

/**
 * A file that replaces one damaged record of a segment. The record cannot simply be overwritten, since another node's
 * copy of the block may have other signatures, and so another length.
 */
record RecordPatch(Disk disk, Path folder, long number) {
    private static final String EXTENSION = "patch";
    private static final int RECORD_OFFSET = SegmentFormat.FILE_HEADER_BYTES + SegmentFormat.INDEX_ENTRY_BYTES;

    static void deleteBelow(Disk disk, Path folder, long end) throws IOException {
        for (long number : FileFormats.numbersIn(disk, folder, EXTENSION)) {
            if (number < end) {
                disk.delete(new RecordPatch(disk, folder, number).path());
            }
        }
    }

    /** @param damaged the place of the record that the patch replaces */
    void write(SegmentFormat.Place damaged, ByteString block) throws IOException {
        try (Disk.OpenFile file = disk.openForWriting(path())) {
            file.write(
                    0,
                    SegmentFormat.fileHeader(SegmentFormat.PATCH_MAGIC, number)
                            .concat(SegmentFormat.indexEntry(number, damaged))
                            .concat(SegmentFormat.record(number, block)));
            file.sync();
        }
        disk.syncDirectory(folder);
    }

    /**
     * Returns the replacement for the record at {@code offset} of the blocks file. Returns empty if
     * the patch is missing, is damaged, or belongs to another offset.
     */
    Optional<Segment.Found> read(long offset) throws IOException {
        try (Disk.OpenFile file = disk.openForReading(path())) {
            if (!SegmentFormat.hasHeader(file, SegmentFormat.PATCH_MAGIC, number, path())) {
                return Optional.empty();
            }
            Optional<ByteString> block = SegmentFormat.readRecord(file, number, RECORD_OFFSET);
            return SegmentFormat.parseIndexEntry(
                            number, file.read(SegmentFormat.FILE_HEADER_BYTES, SegmentFormat.INDEX_ENTRY_BYTES))
                    .filter(place -> place.offset() == offset)
                    .flatMap(place -> block.map(bytes -> new Segment.Found(place, bytes)));
        } catch (NoSuchFileException none) {
            return Optional.empty();
        }
    }

    private Path path() {
        return folder.resolve(FileFormats.numbered(number, EXTENSION));
    }
}
