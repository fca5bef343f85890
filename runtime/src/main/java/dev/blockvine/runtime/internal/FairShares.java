package dev.blockvine.runtime.internal;

import java.util.HashMap;
import java.util.Map;

/**
 * The room in a table that many senders fill. None may hold more than is still free, so a few cannot take it all. Each is also sure
 * of a small part whatever the others hold, by which the table may exceed its capacity.
 */
public final class FairShares<K> {
    private static final int SURE_PART = 256;

    private final long capacity;
    private final Map<K, Long> held = new HashMap<>();
    private long used;

    public FairShares(long capacity) {
        this.capacity = capacity;
    }

    /** False, taking nothing, if the owner has had its share. */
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
        held.computeIfPresent(owner, (same, before) -> before == amount ? null : before - amount);
        used -= amount;
    }
}
