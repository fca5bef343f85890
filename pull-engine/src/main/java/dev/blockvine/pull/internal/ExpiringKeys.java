package dev.blockvine.pull.internal;

import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;

/** Keys that lapse after a fixed time. When it is full, the oldest goes first. */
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

    /** False, changing nothing, if the key is there already. */
    boolean add(K key) {
        expire();
        return addedAtNanos.putIfAbsent(key, loop.nanos()) == null;
    }

    /** False if the key was not there. */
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
