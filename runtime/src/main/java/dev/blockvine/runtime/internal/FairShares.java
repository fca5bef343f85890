package dev.blockvine.runtime.internal;

import java.util.HashMap;
import java.util.Map;

/**
 * Shares the capacity of a table fairly among the senders that fill it. No sender may hold more than would be left
 * free, so a few cannot take it all.
 *
 * <p>Each sender is also guaranteed 1/256 of the capacity whatever the others hold, so the table may exceed its
 * capacity by those parts.
 */
public final class FairShares<K> {
    private static final int SURE_PART = 256;

    private final long capacity;
    private final Map<K, Long> held = new HashMap<>();
    private long used;

    public FairShares(long capacity) {
        this.capacity = capacity;
    }

    /** Takes {@code amount} for the owner. Returns false, and takes nothing, if that would exceed the owner's share. */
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
