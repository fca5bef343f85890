package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.WindowedStore;
import java.nio.file.Path;

/**
 * The settings for where and how a node stores blocks.
 *
 * @param folder the node's data folder, whose subfolder {@code channels} has a folder for each channel
 * @param cacheBytes the size of the cache of newest blocks, which all channels share
 * @param windowBytes how many bytes of each channel's newest blocks a peer keeps on disk. Older blocks are pruned
 */
public record StorageSettings(Path folder, long segmentBytes, long cacheBytes, long windowBytes) {
    public static final long DEFAULT_CACHE_BYTES = 16 << 20;

    public static StorageSettings standard(Path folder) {
        return new StorageSettings(
                folder, FileBlockStore.DEFAULT_SEGMENT_BYTES, DEFAULT_CACHE_BYTES, WindowedStore.UNBOUNDED);
    }

    public Path channels() {
        return folder.resolve("channels");
    }
}
