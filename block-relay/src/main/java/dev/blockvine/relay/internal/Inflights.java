package dev.blockvine.relay.internal;

import dev.blockvine.runtime.internal.Invariants;
import java.util.ArrayDeque;
import java.util.Deque;

/**
 * Tracks the blocks that have been sent to a peer and that the peer is not yet known to hold. The sender uses their
 * count and size to limit how much it sends ahead.
 */
final class Inflights {
    private final Deque<Sent> sent = new ArrayDeque<>();
    private long bytes;

    private record Sent(long number, int bytes) {}

    /** Records a block as sent. Block numbers must rise from call to call, until {@link #clear} is called. */
    void add(long number, int size) {
        if (!sent.isEmpty()) {
            Invariants.check(number > sent.getLast().number, "blocks are sent in order", sent.getLast().number, number);
        }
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
