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
 * Holds those who have not yet proved who they are. When it is full, the oldest guest of the address that has the most makes
 * room, so that a flood from one address shuts no other out. Each address may also send only so many a second; one that is
 * admitted does not count. Not thread-safe.
 */
public final class UnauthenticatedPool<T> {
    private static final int MAX_ADDRESSES = 4096;

    /** An address that has been quiet may send this many seconds' worth at once. */
    private static final int BURST_SECONDS = 10;

    private final int capacity;
    private final long costNanos;
    private final Map<String, Set<T>> guests = new LinkedHashMap<>();

    /** When each address will have paid off its arrivals. */
    private final Map<String, Long> paidAtNanos = new LinkedHashMap<>();

    private int size;

    public UnauthenticatedPool(int capacity, int perSecond) {
        this.capacity = capacity;
        this.costNanos = ofSeconds(1).toNanos() / perSecond;
    }

    /** Counts an arrival, unless the address is beyond its rate. */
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

    /** Returns the guest that has to leave for this one, if any. */
    public Optional<T> enter(String address, T guest) {
        guests.computeIfAbsent(address, first -> new LinkedHashSet<>()).add(guest);
        if (++size <= capacity) {
            return Optional.empty();
        }
        Map.Entry<String, Set<T>> most = Collections.max(
                guests.entrySet(),
                Comparator.comparingInt(entry -> entry.getValue().size()));
        T oldest = most.getValue().iterator().next();
        leave(most.getKey(), oldest);
        return Optional.of(oldest);
    }

    /** Returns false if the guest was not here. */
    public boolean leave(String address, T guest) {
        Set<T> others = guests.get(address);
        if (others == null || !others.remove(guest)) {
            return false;
        }
        size--;
        if (others.isEmpty()) {
            guests.remove(address);
        }
        return true;
    }

    public void admit(String address, T guest) {
        if (leave(address, guest)) {
            paidAtNanos.computeIfPresent(address, (same, nanos) -> nanos - costNanos);
        }
    }
}
