package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** Computes the checksum that Blockvine's files use. */
public final class Checksums {
    private Checksums() {}

    /**
     * Returns the CRC-32C of a number followed by the content. The number ties the content to its position, so that a
     * record in the wrong position fails its checksum.
     */
    public static int of(long number, ByteString content) {
        CRC32C crc = new CRC32C();
        crc.update(ByteBuffer.allocate(Long.BYTES).putLong(number).flip());
        content.asReadOnlyByteBufferList().forEach(crc::update);
        return (int) crc.getValue();
    }
}
