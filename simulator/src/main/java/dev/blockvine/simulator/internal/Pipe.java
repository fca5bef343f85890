package dev.blockvine.simulator.internal;

import java.util.ArrayDeque;
import java.util.Queue;

/**
 * One direction of a stream. A pipe sends one segment at a time, so the pipes of a host take turns
 * on its uplink. As under flow control, a pipe stops while the receiver has {@link #WINDOW_BYTES}
 * or more of unread messages.
 */
final class Pipe {
    private static final int SEGMENT_BYTES = 16 << 10;
    private static final int WINDOW_BYTES = 1 << 20;
    private static final int WRITABLE_BELOW_BYTES = 32 << 10;
    /** The bytes that TLS, HTTP/2 and gRPC framing add to each message. */
    private static final int FRAME_OVERHEAD_BYTES = 36;

    private record Frame(int size, long bitsPerSecond, Runnable onArrival) {}

    private record Segment(int size, long arrivalNanos) {}

    private final Simulation simulation;
    private final Host from;
    private final Host to;
    private final Runnable onWritable;
    private final Queue<Frame> frames = new ArrayDeque<>();
    private final Queue<Segment> underWay = new ArrayDeque<>();
    private long arrivedBytes;
    private int sentOfHead;
    private long queuedBytes;
    private long unreadBytes;
    private long busyUntilNanos;
    private long lastArrivalNanos;
    private boolean wakeUpSet;

    Pipe(Simulation simulation, Host from, Host to, Runnable onWritable) {
        this.simulation = simulation;
        this.from = from;
        this.to = to;
        this.onWritable = onWritable;
    }

    void send(int bytes, Runnable onArrival) {
        send(bytes, 0, onArrival);
    }

    /** @param bitsPerSecond a rate limit for this frame, or zero for none */
    void send(int bytes, long bitsPerSecond, Runnable onArrival) {
        Frame frame = new Frame(bytes + FRAME_OVERHEAD_BYTES, bitsPerSecond, onArrival);
        frames.add(frame);
        queuedBytes += frame.size;
        pump();
    }

    /** Drops the frames that have not been sent yet. */
    void discard() {
        frames.clear();
        sentOfHead = 0;
        queuedBytes = 0;
        unreadBytes = 0;
        simulation.links().forget(this);
    }

    boolean isWritable() {
        return queuedBytes < WRITABLE_BELOW_BYTES;
    }

    /** Returns how many bytes have reached the receiver by now. */
    long arrivedBytes() {
        countArrivals();
        return arrivedBytes;
    }

    private void countArrivals() {
        while (!underWay.isEmpty() && underWay.element().arrivalNanos <= simulation.nanos()) {
            arrivedBytes += underWay.remove().size;
        }
    }

    /** Adds to, or takes from, the bytes that the receiver holds unread. */
    void unread(int bytes) {
        unreadBytes += bytes;
        pump();
    }

    void pump() {
        while (!frames.isEmpty() && unreadBytes < WINDOW_BYTES && !wakeUpSet) {
            if (simulation.links().isCut(from, to)) {
                simulation.links().resumeOnHeal(this);
                return;
            }
            if (busyUntilNanos > simulation.nanos()) {
                wakeUpSet = true;
                simulation.at(busyUntilNanos, () -> {
                    wakeUpSet = false;
                    pump();
                });
            } else {
                sendTurn();
            }
        }
    }

    /**
     * Sends up to one segment's worth of bytes. Small frames that are waiting share this turn, as they would share a
     * packet.
     */
    private void sendTurn() {
        int room = SEGMENT_BYTES;
        while (room > 0 && !frames.isEmpty()) {
            long limit = frames.element().bitsPerSecond;
            if (limit == 0) {
                room -= sendSegment(room);
            } else {
                // A slowed frame sends half a second's worth at a time, and at least one byte.
                int sent = sendSegment((int) Math.max(1, Math.min(room, limit / 16)));
                busyUntilNanos = Math.max(busyUntilNanos, simulation.nanos() + sent * 8_000_000_000L / limit);
                return;
            }
        }
    }

    /** Sends up to {@code room} bytes of the first frame, and returns how many it has sent. */
    private int sendSegment(int room) {
        boolean wasWritable = isWritable();
        Frame frame = frames.element();
        int size = Math.min(room, frame.size - sentOfHead);
        sentOfHead += size;
        queuedBytes -= size;
        long delayNanos = simulation.links().delayNanos();
        long arrivalNanos = from.carry(size, to, delayNanos);
        // The pipe sends its next segment only when the receiver's downlink has taken this one. So,
        // as with TCP's congestion control, a slow receiver slows the sender, and no queue builds
        // up at the receiver.
        busyUntilNanos = arrivalNanos - delayNanos;
        lastArrivalNanos =
                Math.max(lastArrivalNanos, arrivalNanos + simulation.links().extraDelayNanos(from, to));
        countArrivals();
        underWay.add(new Segment(size, lastArrivalNanos));
        if (sentOfHead == frame.size) {
            sentOfHead = 0;
            simulation.at(lastArrivalNanos, frames.remove().onArrival);
        }
        if (!wasWritable && isWritable()) {
            onWritable.run();
        }
        return size;
    }
}
