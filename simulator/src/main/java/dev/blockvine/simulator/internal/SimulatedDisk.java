package dev.blockvine.simulator.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.ProcessDeath;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * A disk in memory, on which a crash acts like a power cut. If a file's directory was not synced, a new file may
 * vanish, and a deleted one may come back. Each change since a file's last sync may be kept or lost, and a write may be kept in part. A later change may survive although an earlier one is lost.
 */
public final class SimulatedDisk implements Disk {
    /** The message of a write that fails for lack of room. */
    public static final String FULL = "No space left on device";

    private final RandomGenerator random;
    private final Map<Path, SimulatedFile> files = new TreeMap<>();
    private final Map<Path, SimulatedFile> deletedUnsynced = new TreeMap<>();
    private final Set<Path> locks = new HashSet<>();
    private long changesUntilPowerCut = Long.MAX_VALUE;
    private boolean full;

    /** Thrown through the code under test at the moment the power fails. */
    public static final class PowerCut extends ProcessDeath {
        private static final long serialVersionUID = 1L;
    }

    public SimulatedDisk(RandomGenerator random) {
        this.random = random;
    }

    /**
     * Lets {@code changes} more writes, truncations, deletions and syncs succeed. The next one throws {@link PowerCut},
     * which crashes the host.
     */
    public void cutPowerAfter(long changes) {
        changesUntilPowerCut = changes;
    }

    /** Sets whether the disk is full. Every write to a full disk fails. */
    public void setFull(boolean full) {
        this.full = full;
    }

    public boolean isFull() {
        return full;
    }

    /**
     * Flips one bit, as a decaying disk would. Real decay happens long after a write, so this first
     * marks all earlier writes to every file as synced.
     */
    public void flipBit(Path file, long position) {
        files.values().forEach(SimulatedFile::writeBack);
        requireNonNull(files.get(file)).content.bytes[Math.toIntExact(position)] ^= 1;
    }

    /** Loses every file, as when the disk is replaced. */
    public void erase() {
        files.clear();
        deletedUnsynced.clear();
    }

    public void crash() {
        changesUntilPowerCut = Long.MAX_VALUE;
        locks.clear();
        deletedUnsynced.values().removeIf(file -> random.nextBoolean());
        deletedUnsynced.forEach(files::putIfAbsent);
        deletedUnsynced.clear();
        files.values().removeIf(file -> !file.listed && random.nextBoolean());
        files.values().forEach(SimulatedFile::tear);
    }

    /** Does nothing, as a directory here exists as soon as it holds a file. */
    @Override
    public void createDirectories(Path directory) {}

    @Override
    public List<String> list(Path directory) {
        return files.keySet().stream()
                .filter(path -> path.startsWith(directory))
                .map(path -> directory.relativize(path).getName(0).toString())
                .distinct()
                .sorted()
                .toList();
    }

    @Override
    public OpenFile openForReading(Path file) throws IOException {
        SimulatedFile found = files.get(file);
        if (found == null) {
            throw new NoSuchFileException(file.toString());
        }
        return found;
    }

    @Override
    public OpenFile openForWriting(Path file) {
        return files.computeIfAbsent(file, created -> new SimulatedFile());
    }

    @Override
    public void delete(Path file) {
        beforeChange();
        SimulatedFile gone = files.remove(file);
        if (gone != null) {
            deletedUnsynced.put(file, gone);
        }
    }

    @Override
    public void syncDirectory(Path directory) {
        beforeChange();
        deletedUnsynced.keySet().removeIf(path -> directory.equals(path.getParent()));
        files.forEach((path, file) -> file.listed |= directory.equals(path.getParent()));
    }

    @Override
    public Optional<Closeable> tryLock(Path file) {
        return locks.add(file) ? Optional.of(() -> locks.remove(file)) : Optional.empty();
    }

    private void beforeChange() {
        if (changesUntilPowerCut-- <= 0) {
            throw new PowerCut();
        }
    }

    /** A write, or a truncation if {@code bytes} is null. */
    private record Change(int position, @Nullable ByteString bytes) {}

    private static final class Content {
        private byte[] bytes = new byte[0];
        private int size;

        void apply(Change change) {
            if (change.bytes == null) {
                int kept = Math.min(size, change.position);
                Arrays.fill(bytes, kept, size, (byte) 0);
                size = kept;
                return;
            }
            size = Math.max(size, change.position + change.bytes.size());
            if (size > bytes.length) {
                bytes = Arrays.copyOf(bytes, size + size / 2);
            }
            change.bytes.copyTo(bytes, change.position);
        }
    }

    private final class SimulatedFile implements OpenFile {
        private final Content content = new Content();
        private final List<Change> unsynced = new ArrayList<>();
        /** The changes that take the content back to its last synced state, newest first. */
        private final Deque<Change> undo = new ArrayDeque<>();

        private boolean listed;

        @Override
        public long size() {
            return content.size;
        }

        @Override
        public ByteString read(long position, int length) {
            int start = (int) Math.min(position, content.size);
            return ByteString.copyFrom(content.bytes, start, Math.min(length, content.size - start));
        }

        @Override
        public void write(long position, ByteString bytes) throws IOException {
            if (full) {
                throw new IOException(FULL);
            }
            change(new Change(Math.toIntExact(position), bytes), bytes.size());
        }

        @Override
        public void truncate(long size) {
            change(new Change(Math.toIntExact(size), null), content.size);
        }

        @Override
        public void sync() {
            beforeChange();
            writeBack();
        }

        private void writeBack() {
            unsynced.clear();
            undo.clear();
        }

        /** Does nothing, as a simulated file holds no resources. */
        @Override
        public void close() {}

        private void change(Change change, int reach) {
            beforeChange();
            undo.push(new Change(content.size, null));
            undo.push(new Change(change.position, read(change.position, reach)));
            unsynced.add(change);
            content.apply(change);
        }

        private void tear() {
            undo.forEach(content::apply);
            for (Change change : unsynced) {
                int fate = random.nextInt(3);
                if (fate == 0) {
                    content.apply(change);
                } else if (fate == 1 && change.bytes != null) {
                    content.apply(new Change(
                            change.position, change.bytes.substring(0, random.nextInt(change.bytes.size() + 1))));
                }
            }
            writeBack();
            listed = true;
        }
    }
}
