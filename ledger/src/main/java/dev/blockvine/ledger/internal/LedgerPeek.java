package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;

/** Reads the end of a file or JSON store, without reading the rest of it, changing it or locking it. */
public final class LedgerPeek {
    private LedgerPeek() {}

    /**
     * Returns the height that the index shows. It may be a few blocks too low while a node writes, or after a crash.
     */
    public static long height(Disk disk, Path folder) throws IOException {
        List<Segment> segments = Segment.in(disk, folder);
        if (segments.isEmpty()) {
            // The last file of a JSON store is the empty file for the next block, so its number is the height.
            return JsonBlockFile.lastIn(disk, folder).orElse(0);
        }
        return segments.get(segments.size() - 1).indexedHeight();
    }

    /** Returns the unverified config block that is in force at {@link #height}, or empty if the ledger has no block. */
    public static Optional<LedgerBlock> newestConfig(Disk disk, Path folder) throws IOException, InvalidDataException {
        long first = LedgerScan.first(disk, folder);
        long height = height(disk, folder);
        if (height == first) {
            return Optional.empty();
        }
        long number = read(disk, folder, height - 1).lastConfig();
        if (number >= first) {
            return Optional.of(read(disk, folder, number));
        }
        Deque<ByteString> newest = new ArrayDeque<>();
        LedgerScan.scanKeptConfigs(disk, folder, kept -> {
            newest.clear();
            newest.add(kept);
        });
        if (newest.isEmpty()) {
            throw missing(number);
        }
        return Optional.of(LedgerBlock.parse(newest.remove()));
    }

    private static LedgerBlock read(Disk disk, Path folder, long number) throws IOException, InvalidDataException {
        Optional<Segment> holder = Segment.in(disk, folder).stream()
                .filter(segment -> segment.first() <= number)
                .reduce((earlier, later) -> later);
        return LedgerBlock.parse(
                holder.isPresent()
                        ? holder.get().read(number, 1, 0).get(0)
                        : new JsonBlockFile(disk, folder, number).read().orElseThrow(() -> missing(number)));
    }

    private static IOException missing(long number) {
        return new IOException("block " + number + " is missing or damaged");
    }
}
