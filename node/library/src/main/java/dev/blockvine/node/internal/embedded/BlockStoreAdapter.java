package dev.blockvine.node.internal.embedded;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.KeptConfigs;
import dev.blockvine.node.Block;
import dev.blockvine.node.BlockStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.ProcessDeath;
import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.NavigableSet;

/**
 * Adapts a user's {@link BlockStore} to the ledger. Config blocks that are older than the store's first block are kept
 * in the node's own folder. Whatever the store throws counts as a failure of the disk.
 */
final class BlockStoreAdapter implements dev.blockvine.ledger.internal.LedgerStore {
    private final BlockStore store;
    private final KeptConfigs configs;
    private final Closeable lock;
    // The store's bounds are cached here, because the event loop asks for the bounds and must not call user code.
    private volatile long first;
    private volatile long height;

    private interface Call<T> {
        T run() throws IOException, InvalidDataException;
    }

    private BlockStoreAdapter(BlockStore store, KeptConfigs configs, Closeable lock, long start) {
        this.store = store;
        this.configs = configs;
        this.lock = lock;
        this.first = start;
        this.height = start;
    }

    static StoreOpener opener(Disk disk, BlockStore.Factory factory) {
        return (folder, start) -> {
            List<Closeable> opened = new ArrayList<>(List.of(FileBlockStore.lock(disk, folder)));
            try {
                KeptConfigs configs = KeptConfigs.open(disk, folder);
                opened.add(configs);
                BlockStore store = guarded(() -> requireNonNull(factory.open(String.valueOf(folder.getFileName()))));
                BlockStoreAdapter whole = new BlockStoreAdapter(store, configs, opened.get(0), start);
                opened = List.of(whole);
                whole.refresh();
                configs.checkCovers(whole);
                return whole;
            } catch (IOException e) {
                for (Closeable part : opened) {
                    part.close();
                }
                throw e;
            }
        };
    }

    private void refresh() throws IOException {
        long oldest = guarded(store::first);
        long next = guarded(store::height);
        if (next > oldest) {
            first = oldest;
            height = next;
        }
    }

    @Override
    public long first() {
        return first;
    }

    @Override
    public long height() {
        return height;
    }

    @Override
    public NavigableSet<Long> keptConfigs() {
        return configs.below(first);
    }

    @Override
    public void keepConfig(ByteString block) throws IOException {
        configs.add(block);
    }

    @Override
    public void forgetConfigs() throws IOException {
        configs.clear();
    }

    @Override
    public synchronized void append(List<ByteString> encoded) throws IOException {
        long end = height + encoded.size();
        // An earlier append may have stored some of these blocks before it failed, and reading the store's height may
        // have failed too. So read the height again, and append only the blocks that are missing.
        refresh();
        try {
            guarded(() -> {
                List<Block> blocks = new ArrayList<>();
                for (ByteString block :
                        encoded.subList(encoded.size() - Math.toIntExact(end - height), encoded.size())) {
                    blocks.add(new BlockView(LedgerBlock.parse(block)));
                }
                if (!blocks.isEmpty()) {
                    store.append(Collections.unmodifiableList(blocks));
                }
                return blocks;
            });
        } finally {
            refresh();
        }
        if (height != end) {
            throw new IOException("the block store has height " + height + " after it took the blocks below " + end);
        }
    }

    @Override
    public List<ByteString> read(long from, int maxCount, long maxBytes) throws IOException {
        if (from < first) {
            return List.of(
                    configs.read(from).orElseThrow(() -> new IOException("block " + from + " is not kept here")));
        }
        List<ByteString> blocks = new ArrayList<>();
        long bytes = 0;
        do {
            ByteString block = guarded(() -> ByteString.copyFrom(store.read(from + blocks.size())));
            blocks.add(block);
            bytes += block.size();
        } while (from + blocks.size() < height && blocks.size() < maxCount && bytes < maxBytes);
        return blocks;
    }

    @Override
    public synchronized void pruneBelow(long number) throws IOException {
        configs.addFrom(this, number);
        try {
            guarded(() -> {
                store.pruneBelow(number);
                return number;
            });
        } finally {
            refresh();
        }
    }

    @Override
    public void close() throws IOException {
        try (lock;
                configs) {
            guarded(() -> {
                store.close();
                return store;
            });
        }
    }

    private static <T> T guarded(Call<T> call) throws IOException {
        try {
            return call.run();
        } catch (IOException | ProcessDeath e) {
            throw e;
        } catch (Exception | Error e) {
            throw new IOException("the block store threw " + e, e);
        }
    }
}
