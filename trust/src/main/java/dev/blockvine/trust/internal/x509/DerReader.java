package dev.blockvine.trust.internal.x509;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import java.math.BigInteger;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;

/**
 * Reads the elements of one DER value in order. Lengths and integers have to be in their shortest form. Whatever
 * follows the elements that a caller asks for is ignored, unless the caller checks {@link #hasMore}.
 */
final class DerReader {
    static final int BOOLEAN = 0x01;
    static final int INTEGER = 0x02;
    static final int BIT_STRING = 0x03;
    static final int OCTET_STRING = 0x04;
    static final int OID = 0x06;
    static final int UTC_TIME = 0x17;
    static final int GENERALIZED_TIME = 0x18;
    static final int SEQUENCE = 0x30;
    static final int SET = 0x31;

    /** The tag {@code [0]} of a primitive value. Add n for {@code [n]}. */
    static final int IMPLICIT = 0x80;

    /** The tag {@code [0]} of a constructed value, which holds other values. Add n for {@code [n]}. */
    static final int EXPLICIT = 0xa0;

    private static final Pattern TIME =
            Pattern.compile("(\\d{4})(\\d\\d)(\\d\\d)(\\d\\d)(\\d\\d)(\\d\\d)?(Z|[+-]\\d{4})");

    private final ByteString bytes;
    private int at;

    /**
     * One DER element.
     * @param encoded the whole element, with its tag and length
     */
    record Element(int tag, ByteString content, ByteString encoded) {
        DerReader open() {
            return new DerReader(content);
        }
    }

    DerReader(ByteString bytes) {
        this.bytes = bytes;
    }

    static InvalidDataException malformed(String what) {
        return new InvalidDataException("it has a malformed " + what);
    }

    boolean hasMore() {
        return at < bytes.size();
    }

    boolean isNext(int tag) {
        return hasMore() && Byte.toUnsignedInt(bytes.byteAt(at)) == tag;
    }

    Element any() throws InvalidDataException {
        int start = at;
        int tag = octet();
        long length = length();
        if ((tag & 0x1f) == 0x1f || length > bytes.size() - at) {
            throw malformed("element");
        }
        at += (int) length;
        return new Element(tag, bytes.substring(at - (int) length, at), bytes.substring(start, at));
    }

    /**
     * Checks that the next element, if any, has a tag and a valid length, and leaves it unread. Go's general ASN.1
     * reader, which reads revocation lists, makes this check wherever an optional field could stand.
     */
    DerReader peeked() throws InvalidDataException {
        int start = at;
        if (hasMore()) {
            octet();
            length();
        }
        at = start;
        return this;
    }

    /**
     * Returns a reader for an optional SEQUENCE inside an explicit tag, or an empty reader if there
     * is none. Like Go's general ASN.1 reader, it does not check that the tag's length matches the
     * SEQUENCE.
     */
    DerReader taggedSequence(int tag) throws InvalidDataException {
        if (hasMore()) {
            boolean isThere = octet() == tag;
            long length = length();
            if (!hasMore() || (isThere && length == 0)) {
                throw malformed("explicit tag");
            }
            if (isThere) {
                return peeked().optional(SEQUENCE);
            }
        }
        return new DerReader(ByteString.EMPTY);
    }

    private long length() throws InvalidDataException {
        long length = octet();
        if (length >= 0x80) {
            int octets = (int) length - 0x80;
            length = 0;
            for (int i = 0; i < Math.min(octets, Integer.BYTES); i++) {
                length = length << Byte.SIZE | octet();
            }
            if (octets > Integer.BYTES || length < 0x80 || length >> (Byte.SIZE * (octets - 1)) == 0) {
                throw malformed("length");
            }
        }
        return length;
    }

    Element next(int tag) throws InvalidDataException {
        if (!isNext(tag)) {
            throw malformed("structure");
        }
        return any();
    }

    /**
     * Returns a reader for the contents of the next element, which has to be a SEQUENCE.
     */
    DerReader sequence() throws InvalidDataException {
        return next(SEQUENCE).open();
    }

    /**
     * Returns a reader for the contents of the next element if that has the given tag. Otherwise it
     * reads nothing, and returns an empty reader.
     */
    DerReader optional(int tag) throws InvalidDataException {
        return isNext(tag) ? any().open() : new DerReader(ByteString.EMPTY);
    }

    /** Reads a BOOLEAN that is false when it is left out. */
    boolean flag() throws InvalidDataException {
        if (!isNext(BOOLEAN)) {
            return false;
        }
        ByteString value = any().content;
        if (value.size() != 1 || (value.byteAt(0) != 0 && value.byteAt(0) != -1)) {
            throw malformed("boolean");
        }
        return value.byteAt(0) != 0;
    }

    BigInteger integer(int tag) throws InvalidDataException {
        byte[] value = next(tag).content.toByteArray();
        if (value.length == 0 || (value.length > 1 && value[0] == value[1] >> 7)) {
            throw malformed("integer");
        }
        return new BigInteger(value);
    }

    long int64(int tag) throws InvalidDataException {
        BigInteger value = integer(tag);
        if (value.bitLength() >= Long.SIZE) {
            throw malformed("integer");
        }
        return value.longValue();
    }

    /** Reads a BIT STRING. The first byte of the result is the number of unused bits in its last byte. */
    ByteString bitString(int tag) throws InvalidDataException {
        ByteString value = next(tag).content;
        int unused = value.isEmpty() ? Byte.SIZE : Byte.toUnsignedInt(value.byteAt(0));
        if (unused >= Byte.SIZE
                || (value.byteAt(value.size() - 1) & ((1 << unused) - 1)) != 0
                || (value.size() == 1 && unused > 0)) {
            throw malformed("bit string");
        }
        return value;
    }

    /** Reads a BIT STRING that holds a key or a signature. The value is shifted right by the number of unused bits. */
    ByteString bits() throws InvalidDataException {
        ByteString value = bitString(BIT_STRING);
        int unused = value.byteAt(0);
        byte[] shifted = new byte[value.size() - 1];
        for (int i = 0; i < shifted.length; i++) {
            int before = i == 0 ? 0 : value.byteAt(i);
            shifted[i] = (byte) ((before << Byte.SIZE | Byte.toUnsignedInt(value.byteAt(i + 1))) >> unused);
        }
        return ByteString.copyFrom(shifted);
    }

    /** Reads an object identifier, in dotted form. Each of its numbers has to be below 2^31. */
    String oid() throws InvalidDataException {
        StringBuilder dotted = new StringBuilder();
        long number = 0;
        for (byte part : wideOid().toByteArray()) {
            number = number << 7 | (part & 0x7f);
            if (number > Integer.MAX_VALUE) {
                throw malformed("object identifier");
            }
            if (part >= 0) {
                if (dotted.isEmpty()) {
                    long first = Math.min(2, number / 40);
                    dotted.append(first);
                    number -= 40 * first;
                }
                dotted.append('.').append(number);
                number = 0;
            }
        }
        return dotted.toString();
    }

    /** Reads an object identifier whose numbers may have any size, and returns its bytes. */
    ByteString wideOid() throws InvalidDataException {
        ByteString value = next(OID).content;
        boolean isBetweenNumbers = true;
        for (byte part : value.toByteArray()) {
            if (isBetweenNumbers && part == (byte) 0x80) {
                throw malformed("object identifier");
            }
            isBetweenNumbers = part >= 0;
        }
        if (value.isEmpty() || !isBetweenNumbers) {
            throw malformed("object identifier");
        }
        return value;
    }

    boolean isTimeNext() {
        return isNext(UTC_TIME) || isNext(GENERALIZED_TIME);
    }

    /**
     * Reads a time. It may have an offset from UTC, and a UTCTime may lack its seconds.
     *
     * @param mayHaveFraction whether a GeneralizedTime may have a fraction of a second, which is dropped
     */
    Instant time(boolean mayHaveFraction) throws InvalidDataException {
        boolean isShort = isNext(UTC_TIME);
        String text = next(isShort ? UTC_TIME : GENERALIZED_TIME).content.toString(ISO_8859_1);
        if (isShort) {
            text = (text.compareTo("50") < 0 ? "20" : "19") + text;
        } else if (mayHaveFraction) {
            text = text.replaceFirst("(?<=^\\d{14})\\.\\d{0,8}[1-9](?!\\d)", "");
        }
        Matcher parts = TIME.matcher(text);
        if (!parts.matches() || (!isShort && parts.group(6) == null)) {
            throw malformed("time");
        }
        int[] field = IntStream.rangeClosed(1, 6)
                .map(i -> Integer.parseInt(Objects.requireNonNullElse(parts.group(i), "0")))
                .toArray();
        int offset = parts.group(7).equals("Z") ? 0 : Integer.parseInt(parts.group(7));
        if (Math.abs(offset) / 100 > 24 || Math.abs(offset) % 100 >= 60 || (offset == 0 && !text.endsWith("Z"))) {
            throw malformed("time");
        }
        try {
            return LocalDateTime.of(field[0], field[1], field[2], field[3], field[4], field[5])
                    .toInstant(ZoneOffset.UTC)
                    .minusSeconds(offset / 100 * 3600L + offset % 100 * 60L);
        } catch (DateTimeException noSuchDay) {
            throw malformed("time");
        }
    }

    private int octet() throws InvalidDataException {
        if (!hasMore()) {
            throw malformed("element");
        }
        return Byte.toUnsignedInt(bytes.byteAt(at++));
    }
}
