package dev.blockvine.runtime.internal;

import static java.time.Duration.ofNanos;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.random.RandomGenerator;

/** Random choices that depend only on the generator and the order of the input. */
public final class Randoms {
    private Randoms() {}

    /** Up to {@code count} different elements, in random order. */
    public static <T> List<T> sample(Collection<T> from, int count, RandomGenerator random) {
        List<T> pool = new ArrayList<>(from);
        int size = Math.min(count, pool.size());
        for (int i = 0; i < size; i++) {
            Collections.swap(pool, i, random.nextInt(i, pool.size()));
        }
        return pool.subList(0, size);
    }

    /** A time below {@code limit}, to keep the timers of nodes that start together apart. */
    public static Duration upTo(Duration limit, RandomGenerator random) {
        return ofNanos(random.nextLong(limit.toNanos()));
    }

    public static ByteString bytes(int count, RandomGenerator random) {
        byte[] bytes = new byte[count];
        random.nextBytes(bytes);
        return UnsafeByteOperations.unsafeWrap(bytes);
    }
}
