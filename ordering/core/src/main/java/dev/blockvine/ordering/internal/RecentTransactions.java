package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.DamagedBlockException;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Invariants;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;

/**
 * Remembers the transactions of the newest blocks, so that none is ordered twice. Its contents follow from the ledger
 * alone, and so are the same after a restart.
 *
 * <p>Admission looks back one and a half times as far as a follower's check of a proposal does. Consenters are a few
 * blocks apart, and without that margin a follower could reject a transaction that a correct leader had admitted.
 */
final class RecentTransactions {
    static final long WINDOW_TRANSACTIONS = 100_000;
    static final long WINDOW_BYTES = 256 << 20;
    private static final double MARGIN = 1.5;

    private final Map<TransactionKey, Ordered> byKey = new HashMap<>();
    private final Queue<Ordered> blocks = new ArrayDeque<>();
    private long transactions;
    private long bytes;
    private long newest = -1;
    /** The number of the newest block whose keys could not be read, or -1 if there is none. */
    private long damaged = -1;

    /** A block, with the running totals up to and including it. */
    private record Ordered(long number, Collection<TransactionKey> keys, long transactions, long bytes) {}

    private record Read(long number, List<TransactionKey> keys, long bytes) {}

    /** Reads the newest blocks of a ledger. It blocks on the disk. */
    static RecentTransactions load(LedgerStore store) throws IOException, InvalidDataException {
        Deque<Read> found = new ArrayDeque<>();
        long count = 0;
        long size = 0;
        for (long number = store.height() - 1; number > 0 && isWithin(count, size, MARGIN); number--) {
            try {
                LedgerBlock block = LedgerBlock.parse(store.read(number));
                found.addFirst(new Read(number, TransactionKey.in(block), sizeOf(block)));
                count += block.items().size();
                size += sizeOf(block);
            } catch (DamagedBlockException e) {
                // The node has to start in order to repair the block. The other consenters still refuse a repeat of its
                // transactions.
                found.addFirst(new Read(number, List.of(), 0));
            }
        }
        RecentTransactions recent = new RecentTransactions();
        found.forEach(block -> recent.add(block.number, block.keys, block.bytes));
        recent.damaged = found.stream()
                .filter(block -> block.keys.isEmpty())
                .mapToLong(Read::number)
                .max()
                .orElse(-1);
        return recent;
    }

    /** Returns the bytes of a block's transactions. The metadata is left out, because it differs between orderers. */
    static long sizeOf(LedgerBlock block) {
        return block.items().stream().mapToLong(ByteString::size).sum();
    }

    void add(long number, Collection<TransactionKey> keys, long size) {
        Invariants.check(number > newest, "blocks are added in rising order", newest, number);
        newest = number;
        transactions += keys.size();
        bytes += size;
        Ordered block = new Ordered(number, List.copyOf(keys), transactions, bytes);
        blocks.add(block);
        keys.forEach(key -> byKey.put(key, block));
        while (!isWithin(blocks.element(), MARGIN)) {
            Ordered old = blocks.remove();
            old.keys.forEach(key ->
                    byKey.computeIfPresent(key, (unused, latest) -> latest.number == old.number ? null : latest));
        }
    }

    /** Returns true if the transaction is in the wider window, which admission uses. */
    boolean contains(TransactionKey key) {
        return byKey.containsKey(key);
    }

    /** Returns true if the transaction is in the narrower window, so that a proposal may not repeat it. */
    boolean forbids(TransactionKey key) {
        return forbids(key, 0, 0);
    }

    /**
     * Returns what {@link #forbids(TransactionKey)} will return once this many more transactions and bytes are ordered.
     */
    boolean forbids(TransactionKey key, long moreTransactions, long moreBytes) {
        Ordered block = byKey.get(key);
        return block != null
                && isWithinWindow(
                        transactions + moreTransactions - block.transactions, bytes + moreBytes - block.bytes);
    }

    static boolean isWithinWindow(long laterTransactions, long laterBytes) {
        return isWithin(laterTransactions, laterBytes, 1);
    }

    /** Returns false while the window includes a damaged block, whose keys are unknown. */
    boolean isComplete() {
        return blocks.isEmpty() || blocks.element().number > damaged;
    }

    /**
     * Returns false if a consenter at this height may hold transactions that were ordered too long ago to be
     * recognised.
     */
    boolean reachesBackTo(long height) {
        return blocks.isEmpty() || blocks.element().number <= height;
    }

    private boolean isWithin(Ordered block, double factor) {
        return isWithin(transactions - block.transactions, bytes - block.bytes, factor);
    }

    private static boolean isWithin(long laterTransactions, long laterBytes, double factor) {
        return laterTransactions < WINDOW_TRANSACTIONS * factor && laterBytes < WINDOW_BYTES * factor;
    }
}
