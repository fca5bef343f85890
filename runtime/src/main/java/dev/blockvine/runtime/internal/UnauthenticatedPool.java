package dev.blockvine.runtime.internal;

import static java.time.Duration.ofSeconds;

import java.util.Collections;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Holds the callers, which are calls or connections, that are not authenticated yet. When the pool is full, it evicts
 * the oldest caller of the address that has the most, so that a flood from one address shuts no other out.
 *
 * <p>Each address is also limited to a rate of new callers. A caller that is admitted does not count against that rate.
 * Not thread-safe.
 */
public final class UnauthenticatedPool<T> {
    private static final int MAX_ADDRESSES = 4096;

    /** An address that has been quiet may send this many seconds' worth at once. */
    private static final int BURST_SECONDS = 10;

    private final int capacity;
    private final long costNanos;
    private final Map<String, Set<T>> callers = new LinkedHashMap<>();

    /**
     * The rate limit's state. Each arrival costs its address {@code costNanos}, and this is the time at which each
     * address will be out of debt.
     */
    private final Map<String, Long> paidAtNanos = new LinkedHashMap<>();

    private int size;

    public UnauthenticatedPool(int capacity, int perSecond) {
        this.capacity = capacity;
        this.costNanos = ofSeconds(1).toNanos() / perSecond;
    }

    /** Counts an arrival and returns true, unless the address has exceeded its rate. */
    public boolean mayEnter(String address, long nowNanos) {
        Long paidAt = paidAtNanos.remove(address);
        long owedNanos = paidAt == null ? 0 : Math.max(0, paidAt - nowNanos);
        boolean may = owedNanos < ofSeconds(BURST_SECONDS).toNanos();
        paidAtNanos.put(address, nowNanos + owedNanos + (may ? costNanos : 0));
        if (paidAtNanos.size() > MAX_ADDRESSES) {
            paidAtNanos.remove(paidAtNanos.keySet().iterator().next());
        }
        return may;
    }

    /** Adds a caller, and returns the caller that was evicted to make room for it, if any. */
    public Optional<T> enter(String address, T caller) {
        boolean isNew =
                callers.computeIfAbsent(address, first -> new LinkedHashSet<>()).add(caller);
        Invariants.check(isNew, "a caller enters the pool only once");
        if (++size <= capacity) {
            return Optional.empty();
        }
        Map.Entry<String, Set<T>> most = Collections.max(
                callers.entrySet(),
                Comparator.comparingInt(entry -> entry.getValue().size()));
        T oldest = most.getValue().iterator().next();
        leave(most.getKey(), oldest);
        return Optional.of(oldest);
    }

    /** Removes a caller. Returns false if it was not in the pool. */
    public boolean leave(String address, T caller) {
        Set<T> others = callers.get(address);
        if (others == null || !others.remove(caller)) {
            return false;
        }
        size--;
        if (others.isEmpty()) {
            callers.remove(address);
        }
        return true;
    }

    public void admit(String address, T caller) {
        if (leave(address, caller)) {
            paidAtNanos.computeIfPresent(address, (same, nanos) -> nanos - costNanos);
        }
    }
}
