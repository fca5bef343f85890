package dev.blockvine.replication.internal;

import java.io.IOException;
import java.io.InputStream;
import org.jspecify.annotations.Nullable;

/**
 * The stream from which an application restores its state. No byte of a chunk is returned before the chunk's hash has
 * been checked.
 */
final class ChunkReader extends InputStream {
    private final SnapshotFiles files;
    private final Snapshot snapshot;
    private InputStream chunk = InputStream.nullInputStream();
    private int next;
    private @Nullable IOException failure;

    private ChunkReader(SnapshotFiles files, Snapshot snapshot) {
        this.files = files;
        this.snapshot = snapshot;
    }

    /**
     * Restores the application from a snapshot. If a read fails, that failure is thrown, even if the application has
     * caught or wrapped it.
     */
    static void restore(StateMachine machine, SnapshotFiles files, Snapshot snapshot) throws Exception {
        ChunkReader in = new ChunkReader(files, snapshot);
        try {
            machine.restore(in);
        } catch (Exception e) {
            throw in.failure == null ? e : in.failure;
        }
        if (in.failure != null) {
            throw in.failure;
        }
    }

    @Override
    public int read() throws IOException {
        return current().read();
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        return length == 0 ? 0 : current().read(into, offset, length);
    }

    private InputStream current() throws IOException {
        if (chunk.available() == 0 && next < snapshot.chunks()) {
            try {
                chunk = files.readChunk(snapshot, next).newInput();
                next++;
            } catch (IOException e) {
                failure = e;
                throw e;
            }
        }
        return chunk;
    }
}
