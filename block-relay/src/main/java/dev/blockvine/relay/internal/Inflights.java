package dev.blockvine.relay.internal;

import java.util.ArrayDeque;
import java.util.Queue;

/** The blocks that a node has been sent and is not yet known to hold. They are what fills its window. */
final class Inflights {
    private final Queue<Sent> sent = new ArrayDeque<>();
    private long bytes;

    private record Sent(long number, int bytes) {}

    /** Numbers only rise, until it is cleared. */
    void add(long number, int size) {
        sent.add(new Sent(number, size));
        bytes += size;
    }

    void confirmBelow(long height) {
        while (!sent.isEmpty() && sent.element().number < height) {
            bytes -= sent.remove().bytes;
        }
    }

    void clear() {
        sent.clear();
        bytes = 0;
    }

    int blocks() {
        return sent.size();
    }

    long bytes() {
        return bytes;
    }
}
