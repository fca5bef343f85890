package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * Reads a file or JSON store from its first block to its last. A scan changes and locks nothing, so a node may be using
 * the store meanwhile.
 */
public final class LedgerScan {
    /** Receives the blocks of a scan in order. */
    public interface Visitor {
        void visit(ByteString block) throws InvalidDataException;
    }

    private LedgerScan() {}

    public static boolean isLedger(Disk disk, Path folder) throws IOException {
        return StoreType.in(disk, folder).isPresent();
    }

    /** Returns the number of the oldest block of the ledger in {@code folder}. */
    public static long first(Disk disk, Path folder) throws IOException {
        return Segment.in(disk, folder).stream()
                .mapToLong(Segment::first)
                .findFirst()
                .orElse(0);
    }

    /**
     * Reads the config blocks that a pruned ledger keeps apart, in {@link KeptConfigs}. Some of
     * them may also still be among the ledger's ordinary blocks.
     */
    public static void scanKeptConfigs(Disk disk, Path folder, Visitor visitor)
            throws IOException, InvalidDataException {
        scan(disk, folder.resolve(KeptConfigs.FOLDER), visitor);
    }

    /**
     * Reads every block in order.
     *
     * @throws IOException at the first block that is missing or damaged. A torn last write just ends the scan.
     */
    public static void scan(Disk disk, Path folder, Visitor visitor) throws IOException, InvalidDataException {
        List<Segment> segments = Segment.in(disk, folder);
        if (segments.isEmpty()) {
            scanJson(disk, folder, visitor);
            return;
        }
        long number = segments.get(0).first();
        for (Segment segment : segments) {
            if (segment.first() != number) {
                throw new IOException("it is damaged or missing, and the next segment is " + segment.blocksFile());
            }
            long indexed = segment.indexedHeight();
            try (Disk.OpenFile file = disk.openForReading(segment.blocksFile())) {
                if (!SegmentFormat.hasHeader(file, SegmentFormat.SEGMENT_MAGIC, number, segment.blocksFile())
                        && indexed > number) {
                    throw new IOException("the header of " + segment.blocksFile() + " is damaged");
                }
                Optional<Segment.Found> found = segment.recordAt(file, number, SegmentFormat.FILE_HEADER_BYTES);
                while (found.isPresent()) {
                    visitor.visit(found.get().block());
                    found = segment.recordAt(file, ++number, found.get().place().end());
                }
            }
            if (number < indexed) {
                throw new IOException("it is cut short or fails its checksum in " + segment.blocksFile());
            }
        }
    }

    private static void scanJson(Disk disk, Path folder, Visitor visitor) throws IOException, InvalidDataException {
        long last = JsonBlockFile.lastIn(disk, folder).orElse(-1);
        for (long number = 0; number <= last; number++) {
            JsonBlockFile file = new JsonBlockFile(disk, folder, number);
            Optional<ByteString> block = file.read();
            if (block.isPresent()) {
                visitor.visit(block.get());
            } else if (number < last) {
                throw new IOException("it is missing, cut short or fails its checksum in " + file.path());
            }
        }
    }
}
