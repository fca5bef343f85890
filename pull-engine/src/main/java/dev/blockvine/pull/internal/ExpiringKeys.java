package dev.blockvine.pull.internal;

import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;

/** Holds a set of keys, each of which expires a fixed time after it was added. A full set drops its oldest key. */
final class ExpiringKeys<K> {
    private final EventLoop loop;
    private final Duration lifetime;
    private final int capacity;
    private final Map<K, Long> addedAtNanos = new LinkedHashMap<>();

    ExpiringKeys(EventLoop loop, Duration lifetime, int capacity) {
        this.loop = loop;
        this.lifetime = lifetime;
        this.capacity = capacity;
    }

    /**
     * Adds a key. Returns false if the key is present already, in which case it keeps its earlier
     * expiry time.
     */
    boolean add(K key) {
        expire();
        return addedAtNanos.putIfAbsent(key, loop.nanos()) == null;
    }

    /** Removes a key. Returns false if the key was not present. */
    boolean remove(K key) {
        expire();
        return addedAtNanos.remove(key) != null;
    }

    boolean contains(K key) {
        expire();
        return addedAtNanos.containsKey(key);
    }

    boolean isEmpty() {
        expire();
        return addedAtNanos.isEmpty();
    }

    void clear() {
        addedAtNanos.clear();
    }

    private void expire() {
        Iterator<Long> oldestFirst = addedAtNanos.values().iterator();
        while (oldestFirst.hasNext()
                && (loop.hasPassed(lifetime, oldestFirst.next()) || addedAtNanos.size() > capacity)) {
            oldestFirst.remove();
        }
    }
}
