package dev.blockvine.ordering.internal;

import java.util.ArrayList;
import java.util.List;

/**
 * Groups transactions into batches by count and by bytes, as Fabric does. A configuration update gets a batch of its
 * own. The caller handles the batch timeout.
 */
final class BlockCutter<T extends Batchable> {
    private final BatchLimits limits;
    private List<T> pending = new ArrayList<>();
    private long pendingBytes;

    BlockCutter(BatchLimits limits) {
        this.limits = limits;
    }

    /** Adds a transaction, and returns the batches that it completes, of which there are at most two. */
    List<List<T>> add(T transaction) {
        List<List<T>> complete = new ArrayList<>();
        if (hasPending() && (transaction.isUpdate() || pendingBytes + transaction.size() > limits.preferredBytes())) {
            complete.add(cut());
        }
        pending.add(transaction);
        pendingBytes += transaction.size();
        if (transaction.isUpdate() || pendingBytes > limits.preferredBytes() || pending.size() >= limits.maxCount()) {
            complete.add(cut());
        }
        return complete;
    }

    boolean hasPending() {
        return !pending.isEmpty();
    }

    List<T> cut() {
        List<T> batch = pending;
        pending = new ArrayList<>();
        pendingBytes = 0;
        return batch;
    }
}
