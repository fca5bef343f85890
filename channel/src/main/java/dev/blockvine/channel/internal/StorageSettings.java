package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.WindowedStore;
import java.nio.file.Path;

/**
 * Where and how a node keeps blocks.
 *
 * @param folder the node's own; each channel has a folder below its {@code channels}
 * @param cacheBytes for the newest blocks of all channels together
 * @param windowBytes how much of each channel's newest blocks a peer keeps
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
