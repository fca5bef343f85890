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
 * Remembers the transactions of the newest blocks, so that none is ordered twice. Its contents
 * follow from the ledger alone, and so are the same after a restart.
 *
 * <p>A <em>window</em> is a run of the newest blocks, limited by a number of transactions and of
 * bytes. A proposal must repeat nothing in the narrow window. Admission to the pool uses the wide
 * window, which reaches one and a half times as far back. Consenters are a few blocks apart, and
 * without that margin one of them could reject a transaction that a correct leader had admitted.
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
    /**
     * The number of the newest block that was too damaged to read at the start, or -1 if there is
     * none.
     */
    private long damaged = -1;

    /**
     * A block, with the running totals of transactions and bytes up to and including it.
     */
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
                // Carry on without the block's transactions, because the node has to start in order
                // to repair the block. The other consenters still refuse a repeat of them.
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

    /**
     * Returns true if the transaction is in the wide window of recent blocks, so that it must not
     * be admitted to the pool again.
     */
    boolean contains(TransactionKey key) {
        return byKey.containsKey(key);
    }

    /**
     * Returns true if the transaction is in the narrow window of recent blocks, so that a proposal
     * must not repeat it.
     */
    boolean forbids(TransactionKey key) {
        return forbids(key, 0, 0);
    }

    /**
     * Returns what {@link #forbids(TransactionKey)} will return after another {@code
     * moreTransactions} transactions and {@code moreBytes} bytes have been ordered.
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

    /**
     * Returns true if the transactions of every remembered block are known. It returns false while
     * one of those blocks is a damaged one that could not be read.
     */
    boolean isComplete() {
        return blocks.isEmpty() || blocks.element().number > damaged;
    }

    /**
     * Returns true if the remembered blocks reach back to {@code height}. If they do not, a
     * consenter at that height may offer transactions that this node has ordered and since
     * forgotten.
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
