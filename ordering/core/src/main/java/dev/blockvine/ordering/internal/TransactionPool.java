package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.runtime.internal.Invariants;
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
 * Holds the transactions that wait to be ordered into a durable block, oldest first. Each
 * transaction has a source, which is this node's clients or another consenter. Each source has its
 * own <em>share</em> of the pool, which is a budget of bytes, so that a flood from one source
 * cannot keep out the transactions of another.
 */
final class TransactionPool {
    /** The source that stands for this node's own clients. Every other source is a consenter's ID. */
    static final int CLIENTS = 0;

    private static final Logger log = LoggerFactory.getLogger(TransactionPool.class);
    private static final long CLIENTS_BYTES = 24 << 20;
    private static final long CONSENTER_BYTES = 8 << 20;
    private static final int OVERHEAD_BYTES = 256;
    /**
     * The bytes that are added to a configuration update's size when it is charged to its source.
     * The high charge keeps the number of waiting updates small, which matters because each is
     * checked again on the event loop after every config block.
     */
    private static final int UPDATE_WEIGHT = 1 << 20;

    private final Map<TransactionKey, Entry> entries = new LinkedHashMap<>();
    private final Map<ByteString, ByteString> envelopesByDigest = new HashMap<>();
    private final Map<Integer, Long> bytesBySource = new HashMap<>();
    private final LeaderClock clock;

    /** A transaction, with its source and the time of its arrival. */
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

    /** Returns true if any transaction from the source is waiting or being checked. */
    boolean holdsFrom(int source) {
        return bytesBySource.getOrDefault(source, 0L) > 0;
    }

    Collection<Entry> entries() {
        return entries.values();
    }

    /**
     * Returns true if the source has not used up its share of the pool's bytes. The size of the
     * next transaction is not considered, so that even one that is larger than the share gets in
     * eventually.
     */
    boolean hasRoom(int source) {
        return bytesBySource.getOrDefault(source, 0L) < (source == CLIENTS ? CLIENTS_BYTES : CONSENTER_BYTES);
    }

    /**
     * Charges bytes to a source's share, such as those of transactions that are still being checked. A negative number
     * gives bytes back.
     */
    void reserve(int source, long bytes) {
        long charged = bytesBySource.merge(source, bytes, Long::sum);
        Invariants.check(charged >= 0, "a source gets back no more bytes than it was charged", source, charged);
    }

    /** Adds a transaction. Returns false if the pool already has it. */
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

    /** Checks every transaction under a new configuration, and drops those that it does not allow. */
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

    /**
     * Drops the transactions whose creators' certificates expired more than half of {@link
     * TransactionRules#EXPIRY_GRACE} ago, because other consenters will soon refuse them. This
     * happens only if ordering has been down for minutes.
     */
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
