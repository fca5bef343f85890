package dev.blockvine.runtime.internal;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * A timeout for something of unknown size. It starts over for as long as bytes keep arriving, so the slowest link finishes. A source
 * that drips bytes is never given up by this: a {@link Race} finds it out.
 */
public final class ProgressTimeout {
    private final LongSupplier bytesArrived;
    private final Runnable onStall;
    private final ResettableTimer alarm;
    private Duration patience = Duration.ZERO;
    private long seen;
    private boolean isExtended;

    public ProgressTimeout(EventLoop loop, LongSupplier bytesArrived, Runnable onStall) {
        this.bytesArrived = bytesArrived;
        this.onStall = onStall;
        this.alarm = new ResettableTimer(loop, this::check);
    }

    /** Replaces the deadline. Once bytes have begun to come, a pause may be twice as long, as giving up then wastes them. */
    public void set(Duration patience) {
        this.patience = patience;
        seen = bytesArrived.getAsLong();
        isExtended = false;
        alarm.set(patience);
    }

    public void setIfClear(Duration patience) {
        if (!alarm.isSet()) {
            set(patience);
        }
    }

    public void clear() {
        alarm.clear();
    }

    /** True if it is set, and bytes have come since. */
    public boolean hasProgress() {
        return alarm.isSet() && (isExtended || bytesArrived.getAsLong() > seen);
    }

    private void check() {
        long before = seen;
        seen = bytesArrived.getAsLong();
        if (seen > before) {
            isExtended = true;
            alarm.set(patience.multipliedBy(2));
        } else {
            onStall.run();
        }
    }
}
