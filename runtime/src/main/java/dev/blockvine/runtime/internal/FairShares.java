package dev.blockvine.runtime.internal;

import java.util.HashMap;
import java.util.Map;

/**
 * Divides the capacity of a table fairly among the senders, or owners, that fill it. An owner may
 * never hold more than the capacity that would then still be free, so a few owners cannot take it
 * all.
 *
 * <p>As an exception, each owner may always hold 1/256 of the capacity, however full the table is.
 * The total may therefore exceed the capacity.
 */
public final class FairShares<K> {
    private static final int SURE_PART = 256;

    private final long capacity;
    private final Map<K, Long> held = new HashMap<>();
    private long used;

    public FairShares(long capacity) {
        this.capacity = capacity;
    }

    /**
     * Takes {@code amount} for the owner. Returns false, and takes nothing, if that would give the owner more than it
     * may hold.
     */
    public boolean tryTake(K owner, long amount) {
        long wanted = held.getOrDefault(owner, 0L) + amount;
        if (wanted > Math.max(capacity / SURE_PART, capacity - used - amount)) {
            return false;
        }
        held.put(owner, wanted);
        used += amount;
        return true;
    }

    public void release(K owner, long amount) {
        long share = held.getOrDefault(owner, 0L);
        Invariants.check(amount <= share, "an owner releases no more than it holds", amount, share);
        held.computeIfPresent(owner, (same, before) -> before == amount ? null : before - amount);
        used -= amount;
    }
}
