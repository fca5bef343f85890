package dev.blockvine.runtime.internal;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * A timeout for a transfer of unknown size. It restarts for as long as bytes keep arriving, so even the slowest link
 * finishes. It therefore never fires for a source that trickles bytes; a {@link Race} detects such a source.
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
     * Starts or restarts the timeout. Once bytes have begun to arrive, a pause may be twice as long, because giving up
     * would waste them.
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
