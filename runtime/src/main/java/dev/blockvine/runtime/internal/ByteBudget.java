package dev.blockvine.runtime.internal;

/** Counts the bytes that several holders on one loop keep, against one limit. Each holder decides what to do at it. */
public final class ByteBudget {
    private final long limit;
    private long used;

    public ByteBudget(long limit) {
        this.limit = limit;
    }

    public boolean fits(long bytes) {
        return used + bytes <= limit;
    }

    /** True from half of the limit on: time for those who can wait to do so. */
    public boolean isTight() {
        return used >= limit / 2;
    }

    public void take(long bytes) {
        used += bytes;
    }

    public void release(long bytes) {
        used -= bytes;
        if (used < 0) {
            throw new IllegalStateException("More bytes were released than taken");
        }
    }

    public long used() {
        return used;
    }
}
