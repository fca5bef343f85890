package dev.blockvine.gossip.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Invariants;
import java.util.ArrayDeque;
import java.util.Queue;

/**
 * Holds the messages that wait to go to one node, in two queues: one for each {@link Lane}. An
 * empty queue accepts any message, so neither a large block nor the backlog of other links can stop
 * this link. A queue that is not empty accepts a message only within its own size limit. In the
 * bulk queue, a message above {@link #SMALL_BYTES} then also has to fit the memory budget that all
 * of the node's links share.
 */
final class SendQueue {
    static final int MAX_CONTROL_BYTES = 2 << 20;
    static final int MAX_BULK_BYTES = 16 << 20;
    private static final int SMALL_BYTES = 1 << 10;
    private static final int OVERHEAD_BYTES = 64;

    private final ByteBudget budget;
    private final Fifo control = new Fifo();
    private final Fifo bulk = new Fifo();

    SendQueue(ByteBudget budget) {
        this.budget = budget;
    }

    boolean offer(ByteString message, Lane lane) {
        if (!hasRoom(lane, message.size())) {
            return false;
        }
        (lane == Lane.CONTROL ? control : bulk).add(message);
        return true;
    }

    boolean hasRoom(Lane lane, int bytes) {
        if (lane == Lane.CONTROL) {
            return control.messages.isEmpty() || control.bytes + bytes <= MAX_CONTROL_BYTES;
        }
        return bulk.messages.isEmpty()
                || (bulk.bytes + bytes <= MAX_BULK_BYTES && (bytes <= SMALL_BYTES || budget.fits(bytes)));
    }

    boolean isEmpty() {
        return control.messages.isEmpty() && bulk.messages.isEmpty();
    }

    ByteString remove() {
        return (control.messages.isEmpty() ? bulk : control).remove();
    }

    void clear() {
        while (!isEmpty()) {
            remove();
        }
    }

    private final class Fifo {
        private final Queue<ByteString> messages = new ArrayDeque<>();
        private long bytes;

        void add(ByteString message) {
            messages.add(message);
            bytes += weight(message);
            budget.take(weight(message));
        }

        ByteString remove() {
            ByteString message = messages.remove();
            bytes -= weight(message);
            Invariants.check(
                    bytes >= 0 && messages.isEmpty() == (bytes == 0),
                    "a lane counts the bytes of exactly its messages",
                    messages.size(),
                    bytes);
            budget.release(weight(message));
            return message;
        }
    }

    private static long weight(ByteString message) {
        return (long) message.size() + OVERHEAD_BYTES;
    }
}
