package dev.blockvine.runtime.internal;

import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** A timer with at most one deadline, which can be moved or cleared. */
public final class ResettableTimer {
    private final EventLoop loop;
    private final Runnable task;
    private EventLoop.@Nullable Scheduled pending;

    public ResettableTimer(EventLoop loop, Runnable task) {
        this.loop = loop;
        this.task = task;
    }

    /** Sets the timer to fire after {@code delay}, in place of any earlier deadline. */
    public void set(Duration delay) {
        loop.checkOnLoop();
        clear();
        pending = loop.schedule(delay, () -> {
            pending = null;
            task.run();
        });
    }

    public void setIfClear(Duration delay) {
        if (pending == null) {
            set(delay);
        }
    }

    public void clear() {
        if (pending != null) {
            pending.cancel();
            pending = null;
        }
    }

    public boolean isSet() {
        return pending != null;
    }
}
