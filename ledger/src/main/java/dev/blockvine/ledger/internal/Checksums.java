package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;

/** The checksum of Blockvine's files. */
public final class Checksums {
    private Checksums() {}

    /** CRC-32C over a number and then the content. The number ties the content to its place, so that it passes nowhere else. */
    public static int of(long number, ByteString content) {
        CRC32C crc = new CRC32C();
        crc.update(ByteBuffer.allocate(Long.BYTES).putLong(number).flip());
        content.asReadOnlyByteBufferList().forEach(crc::update);
        return (int) crc.getValue();
    }
}
