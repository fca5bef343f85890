package dev.blockvine.runtime.internal;

import java.time.Duration;
import java.util.function.LongSupplier;

/**
 * A timeout for a transfer of unknown size. It restarts for as long as bytes keep arriving, so even the slowest link finishes. It therefore never fires for a source that trickles bytes; a {@link Race} detects such a source.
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

    /**
     * Starts or restarts the timeout. Once bytes have begun to arrive, a pause may be twice as long, because giving up would waste them.
     */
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

    /**
     * Returns true if the timeout is set, and bytes have arrived since it was set.
     */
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
