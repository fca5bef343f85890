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

/** Makes random choices that depend only on the generator and on the order of the input. */
public final class Randoms {
    private Randoms() {}

    /** Returns up to {@code count} different elements, in random order. */
    public static <T> List<T> sample(Collection<T> from, int count, RandomGenerator random) {
        List<T> pool = new ArrayList<>(from);
        int size = Math.min(count, pool.size());
        for (int i = 0; i < size; i++) {
            Collections.swap(pool, i, random.nextInt(i, pool.size()));
        }
        return pool.subList(0, size);
    }

    /**
     * Returns a random duration below {@code limit}. Such a delay keeps apart the timers of nodes that start together.
     */
    public static Duration upTo(Duration limit, RandomGenerator random) {
        return ofNanos(random.nextLong(limit.toNanos()));
    }

    public static ByteString bytes(int count, RandomGenerator random) {
        byte[] bytes = new byte[count];
        random.nextBytes(bytes);
        return UnsafeByteOperations.unsafeWrap(bytes);
    }
}
