package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Disk;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;

/**
 * Stores each block in a readable file, for development. The store is durable, but slow and large.
 *
 * <p>Once a block is durable, an empty file is created for the next block. So only the last file can hold a write that a crash cut short,
 * and any earlier file that cannot be read is damaged.
 */
public final class JsonBlockStore implements LedgerStore {
    private final Disk disk;
    private final Path folder;
    private final Closeable lock;
    private volatile long height;
    /**
     * True during an append and after a failed one, when the empty file for the next block may
     * already exist.
     */
    private boolean mayHaveMovedOn;

    private JsonBlockStore(Disk disk, Path folder, Closeable lock) throws IOException {
        this.disk = disk;
        this.folder = folder;
        this.lock = lock;
        height = JsonBlockFile.lastIn(disk, folder).orElse(0);
        if (file(height).read().isPresent()) {
            file(height).sync();
            moveTo(height + 1);
        } else {
            moveTo(height);
        }
    }

    /** Opens or creates the store in {@code folder}, and locks it against every other user. */
    public static JsonBlockStore open(Disk disk, Path folder) throws IOException {
        StoreType.JSON.checkMayUse(disk, folder);
        Closeable lock = FileBlockStore.lock(disk, folder);
        try {
            return new JsonBlockStore(disk, folder, lock);
        } catch (IOException e) {
            lock.close();
            throw e;
        }
    }

    @Override
    public long height() {
        return height;
    }

    @Override
    public synchronized void append(List<ByteString> blocks) throws IOException {
        for (ByteString block : blocks) {
            if (mayHaveMovedOn) {
                // A failed append may have created the next block's file, so delete that file.
                // While it exists, a torn write of this block would be mistaken for damage.
                disk.delete(file(height + 1).path());
                disk.syncDirectory(folder);
            }
            mayHaveMovedOn = true;
            file(height).write(block);
            moveTo(height + 1);
            mayHaveMovedOn = false;
        }
    }

    private void moveTo(long next) throws IOException {
        file(next).clear();
        disk.syncDirectory(folder);
        height = next;
    }

    /** Returns a single block, since each block has its own file. */
    @Override
    public List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException {
        Objects.checkIndex(from, height);
        JsonBlockFile file = file(from);
        return List.of(file.read().orElseThrow(() -> new DamagedBlockException(from, file.path())));
    }

    @Override
    public synchronized void repair(long number, ByteString block) throws IOException {
        Objects.checkIndex(number, height);
        file(number).write(block);
        disk.syncDirectory(folder);
    }

    private JsonBlockFile file(long number) {
        return new JsonBlockFile(disk, folder, number);
    }

    @Override
    public void close() throws IOException {
        lock.close();
    }
}
