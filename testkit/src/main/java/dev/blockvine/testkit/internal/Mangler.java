package dev.blockvine.testkit.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.WireFormat;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;

/**
 * Changes the bytes of any protobuf message, at any depth and with no knowledge of its schema. Most changes leave a
 * message that parses, and often one that parses to the same values.
 */
public final class Mangler {
    private static final int REMEMBERED = 512;
    private static final int UNKNOWN_FIELD = 99;

    private final List<ByteString> seen = new ArrayList<>();

    private enum Change {
        /**
         * Adds an unknown field: either a small one, or one that brings the message's size to just below a power of
         * two.
         */
        PAD,
        /** Writes a tag or a length with more bytes than it needs. */
        RE_ENCODE,
        /** Prepends the message itself, its first fields, or another message that was seen earlier. */
        REPEAT,
        REORDER,
        /** Moves the boundary between two neighbouring fields. */
        MOVE_BYTES
    }

    /**
     * One field of an encoded message.
     *
     * @param value the field's bytes, without any length prefix
     */
    public record Field(int tag, ByteString value, int extraTagBytes, int extraLengthBytes) {
        Field(int tag, ByteString value) {
            this(tag, value, 0, 0);
        }

        public int number() {
            return WireFormat.getTagFieldNumber(tag);
        }

        boolean hasLength() {
            return WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_LENGTH_DELIMITED;
        }

        public ByteString encode() {
            return varint(tag, extraTagBytes)
                    .concat(hasLength() ? varint(value.size(), extraLengthBytes) : ByteString.EMPTY)
                    .concat(value);
        }
    }

    public void remember(ByteString message, RandomGenerator random) {
        if (seen.size() < REMEMBERED) {
            seen.add(message);
        } else {
            seen.set(random.nextInt(REMEMBERED), message);
        }
    }

    /** Makes one random change to a message. Bytes that do not parse as a message are returned unchanged. */
    public ByteString mangle(ByteString message, RandomGenerator random) {
        return mangle(message, message.size(), random);
    }

    private ByteString mangle(ByteString message, int wholeSize, RandomGenerator random) {
        List<Field> fields = new ArrayList<>(fieldsOf(message).orElse(List.of()));
        if (fields.isEmpty()) {
            return message;
        }
        int[] nested = IntStream.range(0, fields.size())
                .filter(index -> fields.get(index).hasLength()
                        && fieldsOf(fields.get(index).value)
                                .filter(inner -> !inner.isEmpty())
                                .isPresent())
                .toArray();
        if (nested.length > 0 && random.nextBoolean()) {
            int index = nested[random.nextInt(nested.length)];
            fields.set(index, new Field(fields.get(index).tag, mangle(fields.get(index).value, wholeSize, random)));
        } else {
            change(fields, wholeSize, random);
        }
        return encode(fields);
    }

    private void change(List<Field> fields, int wholeSize, RandomGenerator random) {
        int index = random.nextInt(fields.size());
        Field field = fields.get(index);
        switch (Change.values()[random.nextInt(Change.values().length)]) {
            case PAD -> {
                int size = random.nextBoolean()
                        ? random.nextInt(40)
                        : Math.max(0, (1 << random.nextInt(9, 19)) - wholeSize - 16);
                fields.add(
                        random.nextInt(fields.size() + 1),
                        new Field(
                                UNKNOWN_FIELD << 3 | WireFormat.WIRETYPE_LENGTH_DELIMITED,
                                ByteString.copyFrom(new byte[size])));
            }
            case RE_ENCODE ->
                fields.set(index, new Field(field.tag, field.value, random.nextInt(2), random.nextInt(3)));
            case REPEAT ->
                fields.addAll(
                        0,
                        seen.isEmpty() || random.nextBoolean()
                                ? List.copyOf(random.nextBoolean() ? fields : fields.subList(0, index + 1))
                                : fieldsOf(seen.get(random.nextInt(seen.size())))
                                        .orElse(List.of()));
            case REORDER -> Collections.swap(fields, index, random.nextInt(fields.size()));
            case MOVE_BYTES -> {
                Field next = fields.get((index + 1) % fields.size());
                if (index + 1 < fields.size() && field.hasLength() && next.hasLength()) {
                    ByteString joined = field.value.concat(next.value);
                    int cut = random.nextBoolean() ? random.nextInt(joined.size() + 1) : joined.size();
                    fields.set(index, new Field(field.tag, joined.substring(0, cut)));
                    fields.set(index + 1, new Field(next.tag, joined.substring(cut)));
                    fields.removeIf(emptied -> emptied.hasLength() && emptied.value.isEmpty());
                }
            }
        }
    }

    /**
     * Splits a message into its fields, or returns empty unless the bytes are a sequence of varint and length-delimited
     * fields.
     */
    public static Optional<List<Field>> fieldsOf(ByteString message) {
        List<Field> fields = new ArrayList<>();
        CodedInputStream input = message.newCodedInput();
        try {
            while (!input.isAtEnd()) {
                int tag = input.readTag();
                int start = input.getTotalBytesRead();
                if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_VARINT) {
                    input.readRawVarint64();
                    fields.add(new Field(tag, message.substring(start, input.getTotalBytesRead())));
                } else if (WireFormat.getTagWireType(tag) == WireFormat.WIRETYPE_LENGTH_DELIMITED) {
                    fields.add(new Field(tag, input.readBytes()));
                } else {
                    return Optional.empty();
                }
            }
            return Optional.of(fields);
        } catch (IOException noMessage) {
            return Optional.empty();
        }
    }

    static ByteString encode(List<Field> fields) {
        return ByteString.copyFrom(fields.stream().map(Field::encode).toList());
    }

    private static ByteString varint(int value, int extraBytes) {
        ByteString.Output out = ByteString.newOutput();
        int rest = value;
        int extra = extraBytes;
        while (rest >>> 7 != 0 || (out.size() < 4 && extra-- > 0)) {
            out.write((rest & 0x7f) | 0x80);
            rest >>>= 7;
        }
        out.write(rest);
        return out.toByteString();
    }
}
