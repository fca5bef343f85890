package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Randoms;
import java.util.SplittableRandom;

/** Changes the encoding of a protobuf message in ways that parsers may treat differently. */
record OddBytes(SplittableRandom random) {
    /**
     * Changes the message's encoding with a chance of one in {@code oneIn}, sometimes more than
     * once. Otherwise returns the message unchanged.
     */
    ByteString sometimes(int oneIn, ByteString message) {
        ByteString odd = message;
        for (int chance = oneIn; random.nextInt(chance) == 0; chance = 4) {
            odd = changed(odd);
        }
        return odd;
    }

    private ByteString changed(ByteString message) {
        int at = random.nextInt(message.size() + 1);
        return switch (random.nextInt(12)) {
            case 0 -> message.substring(0, at);
            case 1 ->
                message.substring(0, at)
                        .concat(Randoms.bytes(1, random))
                        .concat(message.substring(Math.min(at + 1, message.size())));
            case 2 -> message.concat(message);
            case 3 ->
                message.isEmpty()
                        ? message
                        : varint(Byte.toUnsignedInt(message.byteAt(0))).concat(message.substring(1));
            case 4, 5, 6 -> field(0).concat(message);
            default -> message.concat(field(0));
        };
    }

    /** Encodes a length-delimited field, now and then with an oddly written length. */
    ByteString wrap(int number, ByteString value) {
        return random.nextInt(60) > 0
                ? Wire.field(number, value)
                : varint(number << 3 | 2).concat(varint(value.size())).concat(value);
    }

    private ByteString field(int depth) {
        long number = pick(
                1L,
                2L,
                3L,
                4L,
                5L,
                7L,
                15L,
                15L,
                15L,
                2000L,
                19_000L,
                (1L << 29) - 1,
                1L << 29,
                (1L << 29) + 1,
                (1L << 31) - 1,
                1L << 31,
                0L);
        int type = pick(0, 0, 1, 2, 2, 2, 3, 3, 3, 5, random.nextInt(8));
        ByteString value = switch (type) {
            case 0 -> varint(pick(0L, 1L, 3L, -1L, (1L << 32) + 3, Long.MIN_VALUE));
            case 1 -> Randoms.bytes(8, random);
            case 5 -> Randoms.bytes(4, random);
            case 2 -> {
                ByteString content = ByteString.fromHex(
                        pick("", "6162", "ff", "c080", "eda080", "f4908080", "efbfbd", "0801", "7b7c"));
                yield varint(content.size()).concat(content);
            }
            case 3 -> groupContent(depth).concat(varint((random.nextInt(20) == 0 ? 9 : number) << 3 | 4));
            default -> ByteString.EMPTY;
        };
        return varint(number << 3 | type).concat(value);
    }

    private ByteString groupContent(int depth) {
        int levels = pick(
                0, 0, 0, 1, 96, 97, 98, 99, 100, 150, random.nextInt(10) == 0 ? pick(9_998, 9_999, 10_000, 10_001) : 2);
        return ByteString.fromHex("7b".repeat(levels))
                .concat(depth < 2 && random.nextBoolean() ? field(depth + 1) : ByteString.EMPTY)
                .concat(ByteString.fromHex("7c".repeat(levels)));
    }

    /** Encodes a varint, usually in its shortest form. The other forms are padded, or have bits beyond 32 or 64. */
    private ByteString varint(long value) {
        int form = random.nextInt(12);
        long rest = form == 0 ? value | 1L << pick(32, 34, 35, 63) : value;
        int length = form == 1 || form == 2 ? pick(2, 5, 6, 10, 11) : form == 3 ? 10 : 1;
        ByteString.Output out = ByteString.newOutput();
        while (rest >>> 7 != 0 || out.size() + 1 < length) {
            out.write((int) rest | 0x80);
            rest >>>= 7;
        }
        out.write((int) rest | (form == 3 ? pick(0, 2, 0x40) : 0));
        return out.toByteString();
    }

    @SafeVarargs
    final <T> T pick(T... choices) {
        return choices[random.nextInt(choices.length)];
    }
}
