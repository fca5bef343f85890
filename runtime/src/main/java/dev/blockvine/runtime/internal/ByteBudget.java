package dev.blockvine.runtime.internal;

/** Counts the bytes that several holders on one loop keep, against one limit. Each holder decides what to do at it. */
public final class ByteBudget {

    private final long limit;
    private final ByteBudget whole;
    private long used;
    private boolean dissolved;

    public ByteBudget(long limit) {
        this.limit = limit;
        this.whole = this;
    }

    private ByteBudget(ByteBudget whole) {
        this.limit = whole.limit;
        this.whole = whole;
    }

    /** The same budget, for holders that may all end at once: see {@link #dissolve}. */
    public ByteBudget share() {
        return new ByteBudget(whole);
    }

    /** Releases all that was taken through this share, which counts nothing from then on. */
    public void dissolve() {
        release(used);
        dissolved = true;
    }

    public boolean fits(long bytes) {
        return whole.used + bytes <= limit;
    }

    /** True from half of the limit on: time for those who can wait to do so. */
    public boolean isTight() {
        return whole.used >= limit / 2;
    }

    public void take(long bytes) {
        if (!dissolved) {
            used += bytes;
            whole.used += whole == this ? 0 : bytes;
        }
    }

    public void release(long bytes) {
        take(-bytes);
        if (used < 0) {
            throw new IllegalStateException("More bytes were released than taken");
        }
    }

    public long used() {
        return whole.used;
    }
}
