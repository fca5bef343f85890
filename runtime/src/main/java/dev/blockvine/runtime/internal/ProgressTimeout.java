package dev.blockvine.runtime.internal;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * A timeout for a transfer of unknown size. It restarts for as long as bytes keep arriving, so a
 * transfer finishes even on the slowest link. It therefore never fires for a source that trickles
 * bytes. {@link Race} detects such a source, by comparing it with another.
 */
public final class ProgressTimeout {
    private final LongSupplier bytesArrived;
    private final Runnable onStall;
    private final ResettableTimer timer;
    private Duration timeout = Duration.ZERO;
    private long seen;
    private boolean isExtended;

    public ProgressTimeout(EventLoop loop, LongSupplier bytesArrived, Runnable onStall) {
        this.bytesArrived = bytesArrived;
        this.onStall = onStall;
        this.timer = new ResettableTimer(loop, this::check);
    }

    /**
     * Starts or restarts the timeout, which fires if no byte arrives within {@code timeout}. Once
     * bytes have arrived, a pause of at least twice {@code timeout} is allowed, since giving up
     * would waste those bytes. Progress is checked only at that interval, so the timeout then fires
     * after a pause of two to four times {@code timeout}.
     */
    public void set(Duration timeout) {
        this.timeout = timeout;
        seen = bytesArrived.getAsLong();
        isExtended = false;
        timer.set(timeout);
    }

    public void setIfClear(Duration timeout) {
        if (!timer.isSet()) {
            set(timeout);
        }
    }

    public void clear() {
        timer.clear();
    }

    /** Returns true if the timeout is set, and bytes have arrived since it was set. */
    public boolean hasProgress() {
        return timer.isSet() && (isExtended || bytesArrived.getAsLong() > seen);
    }

    private void check() {
        long before = seen;
        seen = bytesArrived.getAsLong();
        if (seen > before) {
            isExtended = true;
            timer.set(timeout.multipliedBy(2));
        } else {
            onStall.run();
        }
    }
}
