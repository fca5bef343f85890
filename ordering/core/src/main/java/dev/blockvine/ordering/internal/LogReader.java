package dev.blockvine.ordering.internal;

import static java.util.Objects.requireNonNull;

import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.EventLoop;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The reading end of a shared log, between the loop and the log's own thread. A seek makes all earlier reads void. Thread-safe. */
public final class LogReader {
    private final EventLoop loop;
    private final Runnable wake;
    private volatile @Nullable Seek seek;
    private volatile @Nullable Request request;

    /** Tells one seek from another by its identity. */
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

    /** @param wake tells the log's thread that there is something to do */
    public LogReader(EventLoop loop, Runnable wake) {
        this.loop = loop;
        this.wake = wake;
    }

    /** As {@link SharedLog#seek}. */
    public void seek(LogPosition position) {
        seek = new Seek(position);
        wake.run();
    }

    /** As {@link SharedLog#read}. */
    public synchronized void read(Consumer<List<SharedLog.Entry>> onRead) {
        request = new Request(requireNonNull(seek), onRead);
        wake.run();
    }

    public Optional<Seek> lastSeek() {
        return Optional.ofNullable(seek);
    }

    /** True if records that follow that seek are waited for. */
    public boolean isWaiting(Seek after) {
        Request open = request;
        return open != null && open.after.equals(after) && after.equals(seek);
    }

    /** Hands over records that were read while it {@link #isWaiting}. They are dropped if a read after a later seek is open. */
    public synchronized void deliver(Seek after, List<SharedLog.Entry> entries) {
        Request open = request;
        if (open != null && open.after.equals(after)) {
            request = null;
            loop.execute(() -> open.onRead.accept(entries));
        }
    }
}
