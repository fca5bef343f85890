package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.Checksums;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.proto.internal.wire.SignedClaim;
import dev.blockvine.proto.internal.wire.SnapshotSummary;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Stores the snapshots of one application on one channel, in the format that docs/storage.md describes. A snapshot has
 * a state file, which holds what the application wrote, and a summary file, which holds the hashes of that state. Once
 * enough peers have signed the snapshot to make it a checkpoint, it also has a proof file with their signatures.
 *
 * <p>A snapshot exists only while its summary does. The summary is written after the state is durable, and deleted
 * before the state is. All calls wait for the disk. Thread-safe.
 */
final class SnapshotFiles {
    private static final int VERSION = 1;
    private static final int MAGIC = 0x4256534e; // BVSN
    private static final int HEADER_BYTES = 12;
    private static final int MAX_RECORD_BYTES = 16 << 20;
    private static final String STATE = "state";
    private static final String SUMMARY = "summary";
    private static final String PROOF = "proof";
    private static final Pattern NAME = Pattern.compile("(0\\d{18})\\.(state|summary|proof)");

    private final Disk disk;
    private final Path folder;
    private final String application;

    /**
     * A snapshot that was found on disk.
     *
     * @param signatures the signatures that made the snapshot a valid checkpoint, or an empty list if it has no proof
     */
    record Stored(Snapshot snapshot, List<SignedClaim> signatures) {}

    /** Signals that a snapshot's state file does not match the size or hashes in its summary. */
    static final class DamageException extends IOException {
        private static final long serialVersionUID = 1L;

        DamageException(Path file) {
            super(file + " is damaged");
        }
    }

    SnapshotFiles(Disk disk, Path channelFolder, String application) {
        this.disk = disk;
        this.folder = channelFolder.resolve("snapshots").resolve(application);
        this.application = application;
    }

    /** Returns the snapshots whose summaries are intact, oldest first, and deletes the files of all others. */
    List<Stored> load() throws IOException {
        List<Stored> found = new ArrayList<>();
        List<Long> torn = new ArrayList<>();
        for (long number : numbers()) {
            try {
                Snapshot snapshot = Snapshot.check(
                        Wire.parse(SnapshotSummary.parser(), readRecord(number, SUMMARY), "it"), application);
                found.add(new Stored(
                        snapshot,
                        Wire.parse(ClaimProof.parser(), readRecord(number, PROOF), "it")
                                .getSignaturesList()));
            } catch (InvalidDataException unfinished) {
                torn.add(number);
            }
        }
        for (long number : torn) {
            delete(number);
        }
        return found;
    }

    /**
     * Returns the block numbers that have a state file but no summary, which is what an interrupted download leaves.
     */
    List<Long> unfinished() throws IOException {
        List<Long> found = new ArrayList<>();
        for (long number : numbers()) {
            if (readRecord(number, SUMMARY).isEmpty()) {
                found.add(number);
            }
        }
        return found;
    }

    private List<Long> numbers() throws IOException {
        return disk.list(folder).stream()
                .map(NAME::matcher)
                .filter(Matcher::matches)
                .map(name -> Long.parseLong(name.group(1)))
                .distinct()
                .toList();
    }

    /**
     * Has the application write its state file. The snapshot does not exist until {@link #commit} is called.
     *
     * @param stopped aborts the writing when it returns true. This keeps a node that has left the channel from writing
     *     to files that a later join may be using.
     */
    Snapshot write(long number, ByteString blockHash, StateMachine machine, BooleanSupplier stopped) throws Exception {
        disk.createDirectories(folder);
        try (Disk.OpenFile file = disk.openForWriting(stateFile(number))) {
            ChunkWriter out = new ChunkWriter(file, stopped);
            machine.snapshot(out);
            ByteString hashes = out.finish();
            return Snapshot.of(application, number, blockHash, out.bytes(), hashes);
        }
    }

    void writeChunk(long number, int index, ByteString chunk) throws IOException {
        disk.createDirectories(folder);
        try (Disk.OpenFile file = disk.openForWriting(stateFile(number))) {
            file.write(Snapshot.offsetOf(index), chunk);
        }
    }

    /** Makes a written state durable and then writes its summary, so that the snapshot exists. */
    void commit(Snapshot snapshot) throws IOException {
        disk.createDirectories(folder);
        try (Disk.OpenFile file = disk.openForWriting(stateFile(snapshot.number()))) {
            file.truncate(snapshot.bytes());
            file.sync();
        }
        disk.syncDirectory(folder);
        writeRecord(snapshot.number(), SUMMARY, snapshot.summary().toByteString());
    }

    void writeProof(long number, ClaimProof proof) throws IOException {
        writeRecord(number, PROOF, proof.toByteString());
    }

    /**
     * Returns chunk {@code index} of {@code snapshot}, if the state file of block {@code number} has the same bytes at
     * that chunk's offset. The file may belong to another snapshot.
     */
    Optional<ByteString> findChunk(long number, Snapshot snapshot, int index) throws IOException {
        try (Disk.OpenFile file = disk.openForReading(stateFile(number))) {
            return file.size() < Snapshot.offsetOf(index) + snapshot.sizeOf(index)
                    ? Optional.empty()
                    : Optional.of(file.read(Snapshot.offsetOf(index), snapshot.sizeOf(index)))
                            .filter(chunk -> snapshot.isChunk(index, chunk));
        } catch (NoSuchFileException none) {
            return Optional.empty();
        }
    }

    ByteString readChunk(Snapshot snapshot, int index) throws IOException {
        return findChunk(snapshot.number(), snapshot, index)
                .orElseThrow(() -> new DamageException(stateFile(snapshot.number())));
    }

    /** Deletes a snapshot's summary and proof. The state file stays until the next {@link #load} deletes it. */
    void disown(long number) throws IOException {
        disk.createDirectories(folder);
        disk.delete(file(number, SUMMARY));
        disk.delete(file(number, PROOF));
        disk.syncDirectory(folder);
    }

    void delete(long number) throws IOException {
        disown(number);
        disk.delete(stateFile(number));
    }

    Path stateFile(long number) {
        return file(number, STATE);
    }

    private Path file(long number, String kind) {
        return folder.resolve(FileFormats.numbered(number, kind));
    }

    private void writeRecord(long number, String kind, ByteString content) throws IOException {
        try (Disk.OpenFile file = disk.openForWriting(file(number, kind))) {
            file.write(0, header(number, content).concat(content));
            file.truncate((long) HEADER_BYTES + content.size());
            file.sync();
        }
        disk.syncDirectory(folder);
    }

    /**
     * Returns the content of a summary or proof file, or no bytes if the file is missing, only partly written or
     * damaged.
     */
    private ByteString readRecord(long number, String kind) throws IOException {
        try (Disk.OpenFile file = disk.openForReading(file(number, kind))) {
            ByteString all = file.read(0, (int) Math.min(MAX_RECORD_BYTES, file.size()));
            if (all.size() < HEADER_BYTES) {
                return ByteString.EMPTY;
            }
            ByteBuffer fields = all.asReadOnlyByteBuffer().slice();
            if (fields.getInt(0) == MAGIC) {
                FileFormats.checkVersion(file(number, kind), fields.getInt(Integer.BYTES), VERSION);
            }
            ByteString content = all.substring(HEADER_BYTES);
            return all.startsWith(header(number, content)) ? content : ByteString.EMPTY;
        } catch (NoSuchFileException none) {
            return ByteString.EMPTY;
        }
    }

    private static ByteString header(long number, ByteString content) {
        return ByteString.copyFrom(ByteBuffer.allocate(HEADER_BYTES)
                .putInt(MAGIC)
                .putInt(VERSION)
                .putInt(Checksums.of(number, content))
                .flip());
    }
}
