package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Checksums;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.runtime.internal.Disk;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/**
 * Stores a write-ahead log in two files, in format version 1, which docs/storage.md describes. Records are appended to
 * the current file. To shorten the log, a snapshot is written to the other file, which becomes current once the
 * snapshot is complete. Calls block on the disk.
 */
final class WriteAheadLogFiles implements Closeable {
    private static final int MAGIC = 0x42564a4c; // BVJL
    private static final int VERSION = 1;
    private static final int HEADER_BYTES = 40;
    private static final int RECORD_HEADER_BYTES = 8;

    private final List<Disk.OpenFile> files = new ArrayList<>();
    private FileHeader head = new FileHeader(0, -1, 0, 0);
    private List<ByteString> recovered = List.of();
    private long end;
    private long count;

    /**
     * The header of a file.
     *
     * @param salt a number that enters each record's checksum, so that no record left from an earlier use of the
     *     file is accepted
     * @param snapshotRecords the number of records in the snapshot. A file with fewer is incomplete, and is ignored
     */
    private record FileHeader(long generation, long epoch, long salt, int snapshotRecords) {
        ByteString encode() {
            ByteString fields = ByteString.copyFrom(ByteBuffer.allocate(HEADER_BYTES - Integer.BYTES)
                    .putInt(MAGIC)
                    .putInt(VERSION)
                    .putLong(generation)
                    .putLong(epoch)
                    .putLong(salt)
                    .putInt(snapshotRecords)
                    .flip());
            return fields.concat(ByteString.copyFrom(ByteBuffer.allocate(Integer.BYTES)
                    .putInt(Checksums.of(0, fields))
                    .flip()));
        }
    }

    private WriteAheadLogFiles() {}

    static WriteAheadLogFiles open(Disk disk, Path folder) throws IOException {
        WriteAheadLogFiles wal = new WriteAheadLogFiles();
        try {
            wal.recover(disk, folder);
            return wal;
        } catch (IOException e) {
            wal.close();
            throw e;
        }
    }

    private void recover(Disk disk, Path folder) throws IOException {
        for (String name : List.of("journal.0", "journal.1")) {
            files.add(disk.openForWriting(folder.resolve(name)));
            read(files.get(files.size() - 1), folder.resolve(name));
        }
        if (head.generation > 0) {
            current().truncate(end);
            current().sync();
        } else if (files.get(0).size() > 0 || files.get(1).size() > HEADER_BYTES) {
            throw new IOException("the write-ahead log in " + folder
                    + " is damaged, and without it this orderer could contradict itself");
        } else {
            rewrite(-1, 0, List.of());
        }
        disk.syncDirectory(folder);
    }

    /** Reads a file, and makes it the current file if it is complete and at least as new as any read before. */
    private void read(Disk.OpenFile file, Path path) throws IOException {
        ByteString start = file.read(0, HEADER_BYTES);
        if (start.size() < HEADER_BYTES) {
            return;
        }
        ByteBuffer fields = start.asReadOnlyByteBuffer();
        if (fields.getInt() == MAGIC) {
            FileFormats.checkVersion(path, fields.getInt(), VERSION);
        }
        FileHeader found = new FileHeader(fields.getLong(), fields.getLong(), fields.getLong(), fields.getInt());
        if (!found.encode().equals(start) || found.generation < head.generation) {
            return;
        }
        List<ByteString> records = new ArrayList<>();
        long offset = HEADER_BYTES;
        while (offset + RECORD_HEADER_BYTES <= file.size()) {
            ByteBuffer header = file.read(offset, RECORD_HEADER_BYTES).asReadOnlyByteBuffer();
            int length = header.getInt();
            if (length < 0 || length > file.size() - offset - RECORD_HEADER_BYTES) {
                break;
            }
            ByteString record = file.read(offset + RECORD_HEADER_BYTES, length);
            if (header.getInt() != Checksums.of(found.salt + records.size(), record)) {
                break;
            }
            records.add(record);
            offset += RECORD_HEADER_BYTES + length;
        }
        if (records.size() >= found.snapshotRecords) {
            head = found;
            recovered = records;
            end = offset;
            count = records.size();
        }
    }

    /** Returns the number of the config block that the log belongs to. */
    long epoch() {
        return head.epoch;
    }

    /** Returns the records that the log held when it was opened. Later calls return none. */
    List<ByteString> takeRecovered() {
        List<ByteString> records = recovered;
        recovered = List.of();
        return records;
    }

    /** Appends and syncs records, and returns the log's size. After a failure the same call may be repeated. */
    long append(List<ByteString> records) throws IOException {
        long newEnd = write(current(), head, end, count, records);
        current().sync();
        end = newEnd;
        count += records.size();
        return end;
    }

    /** Replaces the whole log, and returns its size. After a failure the same call may be repeated. */
    long rewrite(long epoch, long salt, List<ByteString> records) throws IOException {
        FileHeader next = new FileHeader(head.generation + 1, epoch, salt, records.size());
        Disk.OpenFile file = fileOf(next);
        file.truncate(0);
        file.write(0, next.encode());
        long newEnd = write(file, next, HEADER_BYTES, 0, records);
        file.sync();
        // Empty the old file. Otherwise, if the new file were damaged, recovery would silently fall
        // back on the old file's outdated records.
        current().truncate(0);
        head = next;
        end = newEnd;
        count = records.size();
        return end;
    }

    private static long write(Disk.OpenFile file, FileHeader head, long from, long firstIndex, List<ByteString> records)
            throws IOException {
        long offset = from;
        long index = firstIndex;
        for (ByteString record : records) {
            file.write(
                    offset,
                    ByteString.copyFrom(ByteBuffer.allocate(RECORD_HEADER_BYTES)
                                    .putInt(record.size())
                                    .putInt(Checksums.of(head.salt + index++, record))
                                    .flip())
                            .concat(record));
            offset += RECORD_HEADER_BYTES + record.size();
        }
        return offset;
    }

    private Disk.OpenFile current() {
        return fileOf(head);
    }

    private Disk.OpenFile fileOf(FileHeader of) {
        return files.get((int) (of.generation % 2));
    }

    @Override
    public void close() throws IOException {
        for (Disk.OpenFile file : files) {
            file.close();
        }
    }
}
