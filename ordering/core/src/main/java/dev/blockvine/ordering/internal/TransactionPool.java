package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Instant;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The transactions that wait to be committed, oldest first. This node's clients and each other member have a share of
 * their own, so that no flood from one keeps out what another forwards.
 */
final class TransactionPool {
    /** The source of what this node's own clients send. */
    static final int CLIENTS = 0;

    private static final Logger log = LoggerFactory.getLogger(TransactionPool.class);
    private static final long CLIENTS_BYTES = 24 << 20;
    private static final long MEMBER_BYTES = 8 << 20;
    private static final int OVERHEAD_BYTES = 256;
    /** Each is checked again, on the loop, after every config block. */
    private static final int UPDATE_WEIGHT = 1 << 20;

    private final Map<TransactionKey, Entry> entries = new LinkedHashMap<>();
    private final Map<ByteString, ByteString> envelopesByDigest = new HashMap<>();
    private final Map<Integer, Long> bytesBySource = new HashMap<>();
    private final LeaderClock clock;

    /** A transaction, who brought it, and when. */
    record Entry(AdmittedTransaction transaction, int source, LeaderClock.Reading arrival) {}

    TransactionPool(LeaderClock clock) {
        this.clock = clock;
    }

    @Nullable
    AdmittedTransaction get(TransactionKey key) {
        Entry entry = entries.get(key);
        return entry == null ? null : entry.transaction;
    }

    @Nullable
    ByteString envelopeWith(ByteString digest) {
        return envelopesByDigest.get(digest);
    }

    boolean isFromClient(TransactionKey key) {
        Entry entry = entries.get(key);
        return entry != null && entry.source == CLIENTS;
    }

    /** True if anything from this source is waiting. */
    boolean holdsFrom(int source) {
        return bytesBySource.getOrDefault(source, 0L) > 0;
    }

    Collection<Entry> entries() {
        return entries.values();
    }

    /** A share is full once it has been reached, so a transaction of any size gets in at some time. */
    boolean hasRoom(int source) {
        return bytesBySource.getOrDefault(source, 0L) < (source == CLIENTS ? CLIENTS_BYTES : MEMBER_BYTES);
    }

    /** Counts, or with a negative number stops counting, bytes from a source that are still being checked. */
    void reserve(int source, long bytes) {
        bytesBySource.merge(source, bytes, Long::sum);
    }

    /** False if it is there already. */
    boolean add(AdmittedTransaction transaction, int source) {
        boolean added = entries.putIfAbsent(transaction.key(), new Entry(transaction, source, clock.read())) == null;
        if (added) {
            envelopesByDigest.put(transaction.digest(), transaction.envelope());
            reserve(source, weight(transaction));
        }
        return added;
    }

    void remove(TransactionKey key) {
        Entry entry = entries.remove(key);
        if (entry != null) {
            envelopesByDigest.remove(entry.transaction.digest());
            reserve(entry.source, -weight(entry.transaction));
        }
    }

    /** Drops what the new configuration does not allow. */
    void readmit(ChannelConfig config) {
        Map<String, Integer> dropped = new TreeMap<>();
        for (Entry entry : List.copyOf(entries.values())) {
            try {
                entries.put(
                        entry.transaction.key(),
                        new Entry(TransactionRules.readmit(entry.transaction, config), entry.source, entry.arrival));
            } catch (StatusException e) {
                remove(entry.transaction.key());
                dropped.merge(Text.cause(e), 1, Integer::sum);
            }
        }
        if (!dropped.isEmpty()) {
            log.warn(
                    "Channel {}: the new configuration rules out waiting transactions: {}",
                    config.channel(),
                    Text.safe(dropped.toString()));
        }
    }

    /** Drops what no follower would accept much longer, which can happen only if ordering has been down. */
    void dropExpired(Instant now) {
        Instant limit = now.minus(TransactionRules.EXPIRY_GRACE.dividedBy(2));
        entries.values().stream()
                .map(Entry::transaction)
                .filter(transaction -> transaction.hasExpired(limit))
                .map(AdmittedTransaction::key)
                .toList()
                .forEach(this::remove);
    }

    void clear() {
        List.copyOf(entries.keySet()).forEach(this::remove);
    }

    private static long weight(AdmittedTransaction transaction) {
        return (long) transaction.envelope().size() + (transaction.isUpdate() ? UPDATE_WEIGHT : OVERHEAD_BYTES);
    }
}
