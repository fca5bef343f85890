package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.Envelope;

/**
 * Identifies a transaction by the first 16 bytes of its payload's SHA-256, so that a copy with another signature has
 * the same key.
 */
record TransactionKey(long high, long low) {
    static final int BYTES = 16;

    static TransactionKey of(Envelope envelope) {
        return read(Hashes.sha256(envelope.getPayload()).asReadOnlyByteBuffer());
    }

    /**
     * Returns the keys of a block's transactions. For a config block, it returns the transaction
     * key of the update that the block came from.
     */
    static List<TransactionKey> in(LedgerBlock block) {
        try {
            if (block.isConfig()) {
                return List.of(of(Wire.parse(
                                ConfigEnvelope.parser(),
                                block.firstTransaction().data(),
                                "it")
                        .getLastUpdate()));
            }
            List<TransactionKey> keys = new ArrayList<>();
            for (ByteString item : block.items()) {
                keys.add(of(Wire.parse(Envelope.parser(), item, "it")));
            }
            return keys;
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException("The block was not checked", e);
        }
    }

    static ByteString join(List<TransactionKey> keys) {
        ByteBuffer bytes = ByteBuffer.allocate(keys.size() * BYTES);
        keys.forEach(key -> bytes.putLong(key.high).putLong(key.low));
        return ByteString.copyFrom(bytes.flip());
    }

    /**
     * Splits joined transaction keys, and returns no more than {@code most} of them. An incomplete
     * key at the end is ignored.
     */
    static List<TransactionKey> split(ByteString joined, int most) {
        ByteBuffer bytes = joined.asReadOnlyByteBuffer();
        return Stream.generate(() -> read(bytes))
                .limit(Math.min(most, joined.size() / BYTES))
                .toList();
    }

    private static TransactionKey read(ByteBuffer bytes) {
        return new TransactionKey(bytes.getLong(), bytes.getLong());
    }
}
