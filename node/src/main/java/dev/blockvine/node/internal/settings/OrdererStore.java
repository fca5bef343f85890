package dev.blockvine.node.internal.settings;

import dev.blockvine.ledger.internal.JsonBlockStore;
import dev.blockvine.ledger.internal.MemoryBlockStore;
import dev.blockvine.ledger.internal.StoreType;
import dev.blockvine.node.internal.StorageSettings;
import dev.blockvine.node.internal.StoreOpener;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.trust.internal.files.YamlFile;
import java.util.stream.Stream;

/**
 * The store that an {@code orderer.yaml} chooses.
 *
 * @param historySize how many of a channel's newest blocks the {@code ram} store keeps
 */
public record OrdererStore(StoreType type, int historySize) {
    private static final String HISTORY_SIZE = "RAMLedger.HistorySize";
    private static final int DEFAULT_HISTORY = 1000;
    private static final int MAX_HISTORY = 1_000_000;
    /** A channel's history takes at most this part of the heap. */
    private static final int HEAP_PARTS = 8;

    public static final OrdererStore FILE = new OrdererStore(StoreType.FILE, DEFAULT_HISTORY);

    static OrdererStore read(Settings settings) {
        return new OrdererStore(
                settings.value(StoreType.SETTING).map(OrdererStore::typeOf).orElse(StoreType.FILE),
                settings.count(HISTORY_SIZE, DEFAULT_HISTORY, MAX_HISTORY));
    }

    private static StoreType typeOf(YamlFile.Value value) {
        return Stream.of(StoreType.values())
                .filter(type -> type.label().equalsIgnoreCase(value.text()))
                .findFirst()
                .orElseThrow(() -> YamlFile.wrong(value, "Write file or, for development, ram or json"));
    }

    /** True if old blocks are dropped, and every channel begins again at block 0 after a restart. */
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
