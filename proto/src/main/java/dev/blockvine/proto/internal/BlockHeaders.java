package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import java.io.ByteArrayOutputStream;
import java.math.BigInteger;
import java.util.List;
import org.hyperledger.fabric.protos.common.BlockHeader;

/** The two hashes that chain blocks. */
public final class BlockHeaders {
    private static final int DER_INTEGER = 0x02;
    private static final int DER_OCTET_STRING = 0x04;
    private static final int DER_SEQUENCE = 0x30;

    private BlockHeaders() {}

    /** The form that is hashed and signed: DER {@code SEQUENCE {number, previous hash, data hash}}. */
    public static ByteString encode(BlockHeader header) {
        byte[] number = new BigInteger(Long.toUnsignedString(header.getNumber())).toByteArray();
        return der(
                DER_SEQUENCE,
                der(DER_INTEGER, ByteString.copyFrom(number))
                        .concat(der(DER_OCTET_STRING, header.getPreviousHash()))
                        .concat(der(DER_OCTET_STRING, header.getDataHash())));
    }

    public static ByteString hash(BlockHeader header) {
        return Hashes.sha256(encode(header));
    }

    /** Does not fix the boundaries between items; {@link LedgerBlock#checkData} does. */
    public static ByteString dataHash(List<ByteString> items) {
        return Hashes.sha256(items);
    }

    private static ByteString der(int tag, ByteString content) {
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
