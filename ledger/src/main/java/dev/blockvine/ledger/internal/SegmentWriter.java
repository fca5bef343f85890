package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Invariants;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Appends blocks to one segment. Opening a writer first recovers the segment's files from any crash. */
final class SegmentWriter implements Closeable {
    private static final Logger log = LoggerFactory.getLogger(SegmentWriter.class);

    private final Segment segment;
    private final Disk.OpenFile blocks;
    private final Disk.OpenFile index;
    private long height;
    private long end = SegmentFormat.FILE_HEADER_BYTES;

    private SegmentWriter(Segment segment, Disk.OpenFile blocks, Disk.OpenFile index) {
        this.segment = segment;
        this.blocks = blocks;
        this.index = index;
        this.height = segment.first();
    }

    /**
     * Creates the segment or recovers it. Recovery indexes the intact records that the index lacks, and cuts off a last record that is incomplete or damaged.
     *
     * @param keepBelow the height that the segment must still reach. If the intact records end below that height, this method throws and changes
     *     nothing.
     */
    static SegmentWriter open(Segment segment, long keepBelow) throws IOException {
        List<SegmentFormat.Place> indexed = segment.indexedPlaces();
        Disk.OpenFile blocks = segment.disk().openForWriting(segment.blocksFile());
        try {
            List<SegmentFormat.Place> whole = wholeRecords(segment, blocks, indexed);
            if (segment.first() + whole.size() < keepBelow) {
                throw segment.damaged(segment.first() + whole.size());
            }
            long lost = segment.indexedHeight() - segment.first() - whole.size();
            if (lost > 0) {
                log.warn(
                        "The last {} blocks in {} are damaged. They are dropped, and will be fetched again.",
                        lost,
                        segment.blocksFile());
            }
            SegmentWriter writer =
                    new SegmentWriter(segment, blocks, segment.disk().openForWriting(segment.indexFile()));
            try {
                writer.restore(whole);
            } catch (IOException e) {
                writer.index.close();
                throw e;
            }
            return writer;
        } catch (IOException e) {
            blocks.close();
            throw e;
        }
    }

    private static List<SegmentFormat.Place> wholeRecords(
            Segment segment, Disk.OpenFile blocks, List<SegmentFormat.Place> indexed) throws IOException {
        // The header is synced before any record is written, so only a file without records can have a torn header.
        if (!SegmentFormat.hasHeader(blocks, SegmentFormat.SEGMENT_MAGIC, segment.first(), segment.blocksFile())
                && blocks.size() > SegmentFormat.FILE_HEADER_BYTES) {
            throw new IOException("the header of " + segment.blocksFile() + " is damaged");
        }
        List<SegmentFormat.Place> places = new ArrayList<>(indexed);
        while (!places.isEmpty()
                && segment.recordAt(
                                blocks,
                                segment.first() + places.size() - 1,
                                places.get(places.size() - 1).offset())
                        .isEmpty()) {
            places.remove(places.size() - 1);
        }
        while (true) {
            long offset = places.isEmpty()
                    ? SegmentFormat.FILE_HEADER_BYTES
                    : places.get(places.size() - 1).end();
            Optional<Segment.Found> found = segment.recordAt(blocks, segment.first() + places.size(), offset);
            if (found.isEmpty()) {
                return places;
            }
            places.add(found.get().place());
        }
    }

    private void restore(List<SegmentFormat.Place> places) throws IOException {
        if (places.isEmpty()) {
            blocks.write(0, SegmentFormat.fileHeader(SegmentFormat.SEGMENT_MAGIC, segment.first()));
        }
        blocks.truncate(places.isEmpty() ? end : places.get(places.size() - 1).end());
        blocks.sync();
        index.write(0, SegmentFormat.fileHeader(SegmentFormat.INDEX_MAGIC, segment.first()));
        addToIndex(places);
        index.truncate(segment.indexOffset(height));
        index.sync();
        segment.disk().syncDirectory(segment.folder());
    }

    long height() {
        return height;
    }

    long size() {
        return end;
    }

    /** Appends the blocks with one sync for the whole batch. After a failure the same blocks may be appended again. */
    void append(List<ByteString> batch) throws IOException {
        List<SegmentFormat.Place> places = new ArrayList<>();
        long offset = end;
        for (ByteString block : batch) {
            Invariants.check(
                    !block.isEmpty() && block.size() <= LedgerBlock.MAX_BYTES,
                    "a stored block has a size that can be read back");
            blocks.write(offset, SegmentFormat.record(height + places.size(), block));
            places.add(new SegmentFormat.Place(offset, block.size()));
            offset = places.get(places.size() - 1).end();
        }
        blocks.sync();
        addToIndex(places);
    }

    /** Makes the index of a full segment durable, so that the next start need not rebuild it. */
    void seal() throws IOException {
        index.sync();
    }

    private void addToIndex(List<SegmentFormat.Place> places) throws IOException {
        ByteString.Output entries = ByteString.newOutput();
        for (int i = 0; i < places.size(); i++) {
            SegmentFormat.indexEntry(height + i, places.get(i)).writeTo(entries);
        }
        index.write(segment.indexOffset(height), entries.toByteString());
        height += places.size();
        end = places.isEmpty() ? end : places.get(places.size() - 1).end();
    }

    @Override
    public void close() throws IOException {
        try (blocks) {
            index.close();
        }
    }
}
