package dev.blockvine.trust.internal.generated;

import com.google.protobuf.ByteString;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Makes the random choices for one generated case. Each case has a theme. Unusual choices are common within that theme,
 * and rare elsewhere.
 */
final class Dice {
    enum Theme {
        KEYS,
        NAMES,
        DATES,
        USAGES,
        CONSTRAINTS,
        POLICIES,
        TREE,
        REVOCATIONS,
        UNITS,
        PEM,
        BYTES
    }

    final SplittableRandom random;
    final Theme theme;

    Dice(long seed) {
        random = new SplittableRandom(seed);
        theme = pick(Theme.values());
    }

    boolean isOdd(Theme about) {
        return random.nextInt(1000) < (about == theme ? 170 : 3);
    }

    boolean oneIn(int cases) {
        return random.nextInt(cases) == 0;
    }

    @SafeVarargs
    final <T> T pick(T... choices) {
        return choices[random.nextInt(choices.length)];
    }

    <T> T pick(List<T> choices) {
        return choices.get(random.nextInt(choices.size()));
    }

    /** Usually returns the first choice, and occasionally one of the others. */
    @SafeVarargs
    final <T> T mostly(Theme about, T... choices) {
        return choices[isOdd(about) ? 1 + random.nextInt(choices.length - 1) : 0];
    }

    List<ByteString> upTo(int most, Supplier<ByteString> item) {
        return Stream.generate(item).limit(1 + random.nextInt(most)).toList();
    }

    /** Usually returns the bytes unchanged, and occasionally changes one byte. */
    ByteString damaged(ByteString bytes) {
        if (bytes.isEmpty() || !isOdd(Theme.BYTES) || !oneIn(3)) {
            return bytes;
        }
        byte[] copy = bytes.toByteArray();
        int at = random.nextInt(copy.length);
        copy[at] = (byte) (int) pick(copy[at] + 1, copy[at] - 1, copy[at] ^ 1 << random.nextInt(8), 0, 0x30, 0xff);
        return ByteString.copyFrom(copy);
    }
}
