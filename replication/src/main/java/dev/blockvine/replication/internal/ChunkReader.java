package dev.blockvine.replication.internal;

import java.io.IOException;
import java.io.InputStream;
import org.jspecify.annotations.Nullable;

/** What an application restores its state from. No byte of a chunk is handed out before the chunk has been checked. */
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

    /** A failure of the disk is thrown as such, whatever the application has made of it. */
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
