package dev.blockvine.runtime.internal;

/**
 * Counts the bytes that several components, such as queues and caches, keep in memory, against one
 * limit. They must all run on the same event loop. Each component decides for itself what to do
 * when the limit is reached.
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
     * Returns a share, which is a view of this budget for one component. A share has no limit of
     * its own. It remembers how many bytes were taken through it, so that {@link #dissolve} can
     * release them all at once.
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

    /**
     * Returns true if at least half of the limit is used. A component that can put off taking more
     * bytes should then wait.
     */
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
