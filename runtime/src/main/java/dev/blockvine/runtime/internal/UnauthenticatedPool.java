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
 * Holds the callers, which are calls or connections, that are not authenticated yet. When the pool
 * is full, it finds the address with the most callers, and evicts that address's oldest caller. A
 * flood from one address therefore cannot shut out other addresses.
 *
 * <p>The rate of new callers from each address is limited too. A caller that goes on to
 * authenticate is taken off that count. Not thread-safe.
 */
public final class UnauthenticatedPool<T> {
    private static final int MAX_ADDRESSES = 4096;

    /**
     * An address that has been quiet may open at once as many callers as its rate allows in this
     * many seconds.
     */
    private static final int BURST_SECONDS = 10;

    private final int capacity;
    private final long costNanos;
    private final Map<String, Set<T>> callers = new LinkedHashMap<>();

    /**
     * The state of the rate limit, as one time for each address. Each arrival moves the address's
     * time {@code costNanos} further into the future. Arrivals are refused while that time is
     * {@link #BURST_SECONDS} or more ahead of the clock.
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
