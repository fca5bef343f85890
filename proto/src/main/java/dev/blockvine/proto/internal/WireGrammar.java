package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors.Descriptor;
import com.google.protobuf.Descriptors.FieldDescriptor;
import com.google.protobuf.WireFormat;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;

/**
 * Reads protobuf's wire format by the rules of Go's parser. Java's parser is more lenient in some ways and stricter in others. It accepts tags,
 * lengths and varints that Go refuses as too large, by dropping their high bits. And it refuses groups that Go skips:
 * those that nest more than 100 deep, and those that contain field numbers of 2^29 or more.
 */
final class WireGrammar {
    /**
     * The deepest nesting of messages that is accepted. Go allows 10,000 levels, which would
     * overflow a thread's stack here. Among Fabric's messages, only policies can reach this limit.
     */
    static final int MAX_MESSAGE_DEPTH = 256;

    private static final int MAX_GROUP_DEPTH = 10_001;
    private static final int MAX_FIELD_NUMBER = (1 << 29) - 1;
    private static final int TYPE_BITS = 3;
    private static final int TYPE_MASK = 7;

    private final ByteString bytes;
    private int at;

    private WireGrammar(ByteString bytes) {
        this.bytes = bytes;
    }

    /**
     * Checks the tags and lengths of a message and of the messages inside it. Strings are not
     * checked here, since Java's parser accepts the same strings as Go's.
     */
    static void check(Descriptor type, ByteString bytes) throws InvalidDataException {
        new WireGrammar(bytes).walk(type, 0, false);
    }

    /**
     * Checks a message, and returns it without its unknown fields, in a form that Java's parser accepts. Large values
     * are not copied.
     */
    static ByteString knownFields(Descriptor type, ByteString bytes) throws InvalidDataException {
        return new WireGrammar(bytes).walk(type, 0, true);
    }

    /** Checks one message. Returns its known fields if {@code keeps} is true, and otherwise no bytes. */
    private ByteString walk(Descriptor type, int depth, boolean keeps) throws InvalidDataException {
        require(depth <= MAX_MESSAGE_DEPTH);
        ByteString kept = ByteString.EMPTY;
        while (at < bytes.size()) {
            long tag = tag(MAX_FIELD_NUMBER);
            int wireType = (int) tag & TYPE_MASK;
            if (wireType == WireFormat.WIRETYPE_START_GROUP) {
                skipGroup(tag);
                continue;
            }
            ByteString value = value(wireType);
            FieldDescriptor field = type.findFieldByNumber((int) (tag >>> TYPE_BITS));
            boolean isDelimited = wireType == WireFormat.WIRETYPE_LENGTH_DELIMITED;
            if (field != null && isDelimited && field.getType() == FieldDescriptor.Type.MESSAGE) {
                value = new WireGrammar(value).walk(field.getMessageType(), depth + 1, keeps);
            }
            if (field != null && keeps) {
                kept = kept.concat(
                        isDelimited
                                ? Wire.field(field.getNumber(), value)
                                : shortest(tag).concat(value));
            }
        }
        return kept;
    }

    private void skipGroup(long startTag) throws InvalidDataException {
        Deque<Long> open = new ArrayDeque<>(List.of(startTag >>> TYPE_BITS));
        while (!open.isEmpty()) {
            long tag = tag(Integer.MAX_VALUE);
            switch ((int) tag & TYPE_MASK) {
                case WireFormat.WIRETYPE_START_GROUP -> open.push(tag >>> TYPE_BITS);
                case WireFormat.WIRETYPE_END_GROUP -> require(open.pop() == tag >>> TYPE_BITS);
                default -> value((int) tag & TYPE_MASK);
            }
            require(open.size() <= MAX_GROUP_DEPTH);
        }
    }

    private long tag(int maxNumber) throws InvalidDataException {
        long tag = varint();
        require(tag >>> TYPE_BITS >= 1 && tag >>> TYPE_BITS <= maxNumber);
        return tag;
    }

    /** Reads a field's value, and returns it without any length prefix. */
    private ByteString value(int wireType) throws InvalidDataException {
        int start = at;
        if (wireType == WireFormat.WIRETYPE_VARINT) {
            varint();
            return bytes.substring(start, at);
        }
        long size = switch (wireType) {
            case WireFormat.WIRETYPE_FIXED32 -> Integer.BYTES;
            case WireFormat.WIRETYPE_FIXED64 -> Long.BYTES;
            case WireFormat.WIRETYPE_LENGTH_DELIMITED -> varint();
            default -> -1;
        };
        require(size >= 0 && size <= bytes.size() - at);
        at += (int) size;
        return bytes.substring(at - (int) size, at);
    }

    private long varint() throws InvalidDataException {
        long value = 0;
        for (int shift = 0; ; shift += 7) {
            require(at < bytes.size());
            byte part = bytes.byteAt(at++);
            // The tenth byte of a 64-bit varint has room for only one bit.
            require(shift < Long.SIZE - 1 || part == 0 || part == 1);
            value |= (part & 0x7fL) << shift;
            if (part >= 0) {
                return value;
            }
        }
    }

    private static ByteString shortest(long varint) {
        ByteString.Output out = ByteString.newOutput(Long.BYTES);
        long rest = varint;
        for (; rest >= 0x80; rest >>>= 7) {
            out.write((int) rest | 0x80);
        }
        out.write((int) rest);
        return out.toByteString();
    }

    private static void require(boolean isSound) throws InvalidDataException {
        if (!isSound) {
            throw new InvalidDataException("it is no protobuf message");
        }
    }
}
