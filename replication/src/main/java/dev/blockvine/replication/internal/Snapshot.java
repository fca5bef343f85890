package dev.blockvine.replication.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.SnapshotSummary;
import dev.blockvine.proto.internal.wire.StateClaim;
import java.nio.ByteBuffer;

/**
 * Describes an application's state after one block, as a sequence of hashed chunks. The state hash that peers sign for
 * a checkpoint is computed from the state's size and the hashes of all chunks.
 */
record Snapshot(SnapshotSummary summary) {
    static final int CHUNK_BYTES = 1 << 20;
    static final long MAX_BYTES = 256L << 30;
    private static final int HASH_BYTES = 32;

    static Snapshot of(String application, long number, ByteString blockHash, long bytes, ByteString chunkHashes) {
        return new Snapshot(SnapshotSummary.newBuilder()
                .setClaim(StateClaim.newBuilder()
                        .setApplication(application)
                        .setNumber(number)
                        .setBlockHash(blockHash)
                        .setStateHash(stateHash(bytes, chunkHashes)))
                .setBytes(bytes)
                .setChunkHashes(chunkHashes)
                .build());
    }

    /**
     * Checks that the size and chunk hashes in an untrusted summary produce the state hash that the summary claims. The
     * result keeps only the known fields.
     */
    static Snapshot check(SnapshotSummary summary, String application) throws InvalidDataException {
        Snapshot snapshot = new Snapshot(summary);
        if (!snapshot.claim().getApplication().equals(application) || snapshot.number() <= 0) {
            throw new InvalidDataException("it is no snapshot of " + application);
        }
        if (summary.getBytes() < 0
                || summary.getBytes() > MAX_BYTES
                || summary.getChunkHashes().size() != snapshot.chunks() * HASH_BYTES
                || !stateHash(summary.getBytes(), summary.getChunkHashes())
                        .equals(snapshot.claim().getStateHash())) {
            throw new InvalidDataException("its chunks do not make up its state hash");
        }
        return of(
                application,
                snapshot.number(),
                Wire.detach(snapshot.claim().getBlockHash()),
                summary.getBytes(),
                Wire.detach(summary.getChunkHashes()));
    }

    private static ByteString stateHash(long bytes, ByteString chunkHashes) {
        return Hashes.sha256(
                ByteString.copyFrom(
                        ByteBuffer.allocate(Long.BYTES).putLong(bytes).flip()),
                chunkHashes);
    }

    StateClaim claim() {
        return summary.getClaim();
    }

    long number() {
        return claim().getNumber();
    }

    long bytes() {
        return summary.getBytes();
    }

    int chunks() {
        return (int) ((bytes() + CHUNK_BYTES - 1) / CHUNK_BYTES);
    }

    static long offsetOf(int index) {
        return (long) index * CHUNK_BYTES;
    }

    int sizeOf(int index) {
        return (int) Math.min(CHUNK_BYTES, bytes() - offsetOf(index));
    }

    boolean isChunk(int index, ByteString chunk) {
        return chunk.size() == sizeOf(index)
                && Hashes.sha256(chunk)
                        .equals(summary.getChunkHashes().substring(index * HASH_BYTES, (index + 1) * HASH_BYTES));
    }
}
