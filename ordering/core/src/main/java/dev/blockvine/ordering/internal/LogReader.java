package dev.blockvine.ordering.internal;

import static java.util.Objects.requireNonNull;

import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.EventLoop;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Passes seeks and reads of a shared log from the event loop to the log's own thread, and passes the records back. A
 * seek cancels all earlier reads. Thread-safe.
 */
public final class LogReader {
    private final EventLoop loop;
    private final Runnable wake;
    private volatile @Nullable Seek seek;
    private volatile @Nullable Request request;

    /** One seek. Seeks are compared by identity, so two seeks to the same position are different. */
    public static final class Seek {
        private final LogPosition position;

        private Seek(LogPosition position) {
            this.position = position;
        }

        public LogPosition position() {
            return position;
        }
    }

    private record Request(Seek after, Consumer<List<SharedLog.Entry>> onRead) {}

    /**
     * Creates a reader that has no position yet.
     *
     * @param wake tells the log's thread that there is a new seek or read
     */
    public LogReader(EventLoop loop, Runnable wake) {
        this.loop = loop;
        this.wake = wake;
    }

    /** Implements {@link SharedLog#seek}. */
    public void seek(LogPosition position) {
        loop.checkOnLoop();
        seek = new Seek(position);
        wake.run();
    }

    /** Implements {@link SharedLog#read}. */
    public synchronized void read(Consumer<List<SharedLog.Entry>> onRead) {
        loop.checkOnLoop();
        request = new Request(requireNonNull(seek), onRead);
        wake.run();
    }

    public Optional<Seek> lastSeek() {
        return Optional.ofNullable(seek);
    }

    /**
     * Returns true if {@code after} is the latest seek, and a read made since that seek is waiting
     * for records.
     */
    public boolean isWaiting(Seek after) {
        Request open = request;
        return open != null && open.after.equals(after) && after.equals(seek);
    }

    /**
     * Answers the open read with records that were fetched while {@link #isWaiting} was true. The records are dropped
     * if the open read belongs to a later seek.
     */
    public synchronized void deliver(Seek after, List<SharedLog.Entry> entries) {
        Request open = request;
        if (open != null && open.after.equals(after)) {
            request = null;
            loop.execute(() -> open.onRead.accept(entries));
        }
    }
}
