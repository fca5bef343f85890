package dev.blockvine.trust.internal.msp;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;

/**
 * Creates caches for the results of pure functions. The caches use no clock and no thread, so a hit or a miss never
 * changes what a node does.
 */
final class Caches {
    private Caches() {}

    static <K, V> Cache<K, V> bounded(int entries) {
        return Caffeine.newBuilder()
                .maximumSize(entries)
                .executor(Runnable::run)
                .build();
    }
}
