package dev.blockvine.runtime.internal;

/**
 * Counts the bytes that several holders on one loop keep in memory, against one limit. Each holder decides for itself
 * what to do when the limit is reached.
 */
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

    /**
     * Returns a share: a view of this budget that also counts what was taken through it, so that {@link #dissolve} can
     * release all of that at once.
     */
    public ByteBudget share() {
        return new ByteBudget(whole);
    }

    /**
     * Releases all that was taken through this share. From then on, taking and releasing through the share do nothing.
     */
    public void dissolve() {
        release(used);
        dissolved = true;
    }

    public boolean fits(long bytes) {
        return whole.used + bytes <= limit;
    }

    /** Returns true if at least half of the limit is used. Holders that can wait should then do so. */
    public boolean isTight() {
        return whole.used >= limit / 2;
    }

    public void take(long bytes) {
        add(bytes);
    }

    public void release(long bytes) {
        add(-bytes);
    }

    private void add(long bytes) {
        if (!dissolved) {
            Invariants.check(used + bytes >= 0, "no more bytes are released than were taken", used, bytes);
            used += bytes;
            whole.used += whole == this ? 0 : bytes;
        }
    }

    public long used() {
        return whole.used;
    }
}
