package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The stream to which an application writes its snapshot. It hashes and writes the state chunk by chunk, and holds one
 * chunk in memory.
 */
final class ChunkWriter extends OutputStream {
    private final Disk.OpenFile file;
    private final BooleanSupplier stopped;
    private final ByteString.Output hashes = ByteString.newOutput();
    private ByteBuffer chunk = ByteBuffer.allocate(1 << 10);
    private long bytes;
    /**
     * The first write failure, or null. Every later attempt to write a chunk throws it again. An application may catch
     * the failure and continue, and the incomplete result must not count as a snapshot.
     */
    private @Nullable IOException failure;

    ChunkWriter(Disk.OpenFile file, BooleanSupplier stopped) {
        this.file = file;
        this.stopped = stopped;
    }

    @Override
    public void write(int value) throws IOException {
        makeRoom();
        chunk.put((byte) value);
    }

    @Override
    public void write(byte[] values, int offset, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, values.length);
        for (int done = 0; done < length; ) {
            makeRoom();
            int count = Math.min(length - done, chunk.remaining());
            chunk.put(values, offset + done, count);
            done += count;
        }
    }

    /** Writes the last chunk, and returns the hashes of all chunks, joined in order. */
    ByteString finish() throws IOException {
        writeChunk();
        return hashes.toByteString();
    }

    long bytes() {
        return bytes;
    }

    private void makeRoom() throws IOException {
        if (chunk.position() == Snapshot.CHUNK_BYTES) {
            writeChunk();
        } else if (!chunk.hasRemaining()) {
            chunk = ByteBuffer.allocate(Math.min(Snapshot.CHUNK_BYTES, 32 * chunk.capacity()))
                    .put(chunk.flip());
        }
    }

    private void writeChunk() throws IOException {
        if (failure != null) {
            throw failure;
        }
        try {
            if (stopped.getAsBoolean()) {
                throw new IOException("the application has been stopped");
            }
            if (bytes + chunk.position() > Snapshot.MAX_BYTES) {
                throw new IOException("a snapshot may have " + (Snapshot.MAX_BYTES >> 30) + " GiB");
            }
            if (chunk.position() > 0) {
                ByteString content = ByteString.copyFrom(chunk.array(), 0, chunk.position());
                file.write(bytes, content);
                Hashes.sha256(content).writeTo(hashes);
                bytes += content.size();
                chunk.clear();
            }
        } catch (IOException e) {
            failure = e;
            throw e;
        }
    }
}
