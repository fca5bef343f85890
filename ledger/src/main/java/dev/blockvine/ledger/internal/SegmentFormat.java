package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Optional;

/**
 * Encodes and decodes segment, index and patch files of format version 1, which docs/storage.md describes. Numbers are
 * big-endian.
 */
final class SegmentFormat {
    static final int VERSION = 1;
    static final int FILE_HEADER_BYTES = 20;
    static final int RECORD_HEADER_BYTES = 8;
    static final int INDEX_ENTRY_BYTES = 16;

    static final int SEGMENT_MAGIC = 0x42564c47; // BVLG
    static final int INDEX_MAGIC = 0x42564958; // BVIX
    static final int PATCH_MAGIC = 0x42565054; // BVPT

    /** The offset at which a block's record starts in its segment, and the size of the block. */
    record Place(long offset, int length) {
        long end() {
            return offset + RECORD_HEADER_BYTES + length;
        }
    }

    private SegmentFormat() {}

    static ByteString fileHeader(int magic, long firstBlock) {
        return withChecksum(
                firstBlock,
                ByteBuffer.allocate(FILE_HEADER_BYTES - Integer.BYTES)
                        .putInt(magic)
                        .putInt(VERSION)
                        .putLong(firstBlock));
    }

    /**
     * Returns true if the file starts with the expected header.
     *
     * @throws IOException if the header names a later format version, which must not be mistaken for damage
     */
    static boolean hasHeader(Disk.OpenFile file, int magic, long firstBlock, Path path) throws IOException {
        ByteString found = file.read(0, FILE_HEADER_BYTES);
        if (found.size() < FILE_HEADER_BYTES) {
            return false;
        }
        ByteBuffer fields = found.asReadOnlyByteBuffer().slice();
        int version = fields.getInt(Integer.BYTES);
        if (fields.getInt(0) == magic) {
            FileFormats.checkVersion(path, version, VERSION);
        }
        return found.equals(fileHeader(magic, firstBlock));
    }

    static ByteString record(long number, ByteString block) {
        return bytes(ByteBuffer.allocate(RECORD_HEADER_BYTES)
                        .putInt(block.size())
                        .putInt(Checksums.of(number, block)))
                .concat(block);
    }

    /** Returns the block in the record at {@code offset}, or empty if the record is cut short or damaged. */
    static Optional<ByteString> readRecord(Disk.OpenFile segment, long number, long offset) throws IOException {
        ByteString header = segment.read(offset, RECORD_HEADER_BYTES);
        if (header.size() < RECORD_HEADER_BYTES) {
            return Optional.empty();
        }
        ByteBuffer fields = header.asReadOnlyByteBuffer();
        int length = fields.getInt();
        if (length <= 0 || length > LedgerBlock.MAX_BYTES || new Place(offset, length).end() > segment.size()) {
            return Optional.empty();
        }
        ByteString block = segment.read(offset + RECORD_HEADER_BYTES, length);
        return Checksums.of(number, block) == fields.getInt() ? Optional.of(block) : Optional.empty();
    }

    static ByteString indexEntry(long number, Place place) {
        return withChecksum(
                number,
                ByteBuffer.allocate(INDEX_ENTRY_BYTES - Integer.BYTES)
                        .putLong(place.offset)
                        .putInt(place.length));
    }

    /** Returns the place that an index entry gives, or empty if the entry is cut short or damaged. */
    static Optional<Place> parseIndexEntry(long number, ByteString entry) {
        if (entry.size() < INDEX_ENTRY_BYTES) {
            return Optional.empty();
        }
        ByteBuffer fields = entry.asReadOnlyByteBuffer();
        Place place = new Place(fields.getLong(), fields.getInt());
        return Optional.of(place)
                .filter(candidate -> indexEntry(number, candidate).equals(entry));
    }

    private static ByteString withChecksum(long number, ByteBuffer filled) {
        ByteString fields = bytes(filled);
        return fields.concat(bytes(ByteBuffer.allocate(Integer.BYTES).putInt(Checksums.of(number, fields))));
    }

    private static ByteString bytes(ByteBuffer filled) {
        return ByteString.copyFrom(filled.flip());
    }
}
