package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import java.io.ByteArrayOutputStream;
import java.math.BigInteger;

/** Encodes the few ASN.1 DER types that block headers and signatures need. */
public final class Der {
    private static final int INTEGER = 0x02;
    private static final int BIT_STRING = 0x03;
    private static final int OCTET_STRING = 0x04;
    private static final int SEQUENCE = 0x30;

    private Der() {}

    static ByteString unsigned(long number) {
        return integer(new BigInteger(Long.toUnsignedString(number)));
    }

    public static ByteString integer(BigInteger number) {
        return element(INTEGER, ByteString.copyFrom(number.toByteArray()));
    }

    /** Encodes a BIT STRING that consists of whole bytes. */
    public static ByteString bits(ByteString content) {
        return element(BIT_STRING, ByteString.copyFrom(new byte[1]).concat(content));
    }

    public static ByteString octets(ByteString content) {
        return element(OCTET_STRING, content);
    }

    public static ByteString sequence(ByteString... elements) {
        ByteString content = ByteString.EMPTY;
        for (ByteString element : elements) {
            content = content.concat(element);
        }
        return element(SEQUENCE, content);
    }

    private static ByteString element(int tag, ByteString content) {
        ByteArrayOutputStream prefix = new ByteArrayOutputStream();
        prefix.write(tag);
        int size = content.size();
        if (size < 0x80) {
            prefix.write(size);
        } else {
            int lengthBytes = Integer.BYTES - Integer.numberOfLeadingZeros(size) / Byte.SIZE;
            prefix.write(0x80 | lengthBytes);
            for (int i = lengthBytes - 1; i >= 0; i--) {
                prefix.write(size >>> (i * Byte.SIZE));
            }
        }
        return ByteString.copyFrom(prefix.toByteArray()).concat(content);
    }
}
