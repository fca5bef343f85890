package dev.blockvine.node.orderer.internal;

import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.ledger.internal.JsonBlockStore;
import dev.blockvine.ledger.internal.MemoryBlockStore;
import dev.blockvine.ledger.internal.StoreType;
import dev.blockvine.runtime.internal.Disk;

/**
 * The kind of block store that an {@code orderer.yaml} chooses.
 *
 * @param historySize how many of a channel's newest blocks the {@code ram} store keeps
 */
public record OrdererStore(StoreType type, int historySize) {
    public static final int DEFAULT_HISTORY = 1000;

    /**
     * The divisor that limits the {@code ram} store: one channel's blocks may take up to the heap size divided by this
     * number.
     */
    private static final int HEAP_PARTS = 8;

    public static final OrdererStore FILE = new OrdererStore(StoreType.FILE, DEFAULT_HISTORY);

    /** Returns true if the store drops old blocks, and begins every channel again at block 0 after a restart. */
    public boolean forgets() {
        return type == StoreType.RAM;
    }

    public StoreOpener opener(Disk disk, StorageSettings storage) {
        return switch (type) {
            case FILE -> StoreOpener.whole(disk, storage);
            case JSON -> (folder, start) -> JsonBlockStore.open(disk, folder);
            case RAM ->
                (folder, start) -> MemoryBlockStore.open(
                        disk, folder, historySize, Runtime.getRuntime().maxMemory() / HEAP_PARTS);
        };
    }
}
