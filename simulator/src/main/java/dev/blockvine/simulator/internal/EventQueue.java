package dev.blockvine.simulator.internal;

import static java.util.Objects.requireNonNull;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * A priority queue of events, ordered by when they are due and then by when they were added. It is a heap that keeps these two sort keys in an array apart from the events. In a large simulation, reading them from each event object would miss the CPU's cache.
 */
final class EventQueue<T> {
    private static final int CHILDREN = 4;

    /**
     * Holds two sort keys for each place in the heap: when its event is due, and how many events were added before it.
     */
    private long[] keys = new long[2 * 64];

    private @Nullable Object[] events = new Object[64];
    private int size;
    private long added;

    boolean isEmpty() {
        return size == 0;
    }

    long firstDueNanos() {
        return keys[0];
    }

    void add(long dueNanos, T event) {
        if (size == events.length) {
            keys = Arrays.copyOf(keys, 4 * size);
            events = Arrays.copyOf(events, 2 * size);
        }
        int place = size++;
        while (place > 0 && dueNanos < keys[2 * ((place - 1) / CHILDREN)]) {
            move((place - 1) / CHILDREN, place);
            place = (place - 1) / CHILDREN;
        }
        keys[2 * place] = dueNanos;
        keys[2 * place + 1] = added++;
        events[place] = event;
    }

    @SuppressWarnings("unchecked") // Only add() fills the array, so every element is a T.
    T removeFirst() {
        T first = (T) requireNonNull(events[0]);
        int last = --size;
        int place = 0;
        while (true) {
            int earliest = last;
            for (int child = CHILDREN * place + 1; child <= CHILDREN * (place + 1) && child < last; child++) {
                earliest = isBefore(child, earliest) ? child : earliest;
            }
            move(earliest, place);
            if (earliest == last) {
                events[last] = null;
                return first;
            }
            place = earliest;
        }
    }

    private boolean isBefore(int a, int b) {
        return keys[2 * a] != keys[2 * b] ? keys[2 * a] < keys[2 * b] : keys[2 * a + 1] < keys[2 * b + 1];
    }

    private void move(int from, int to) {
        keys[2 * to] = keys[2 * from];
        keys[2 * to + 1] = keys[2 * from + 1];
        events[to] = events[from];
    }
}
