package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.Path;

/** Opens or creates the store of a channel. It waits on the disk. */
public interface StoreOpener {
    /**
     * Opens the store in {@code folder}.
     *
     * @param start the block number at which an empty store starts. An orderer's store ignores it and starts at 0
     */
    LedgerStore open(Path folder, long start) throws IOException;

    /** Returns the opener for a peer. Its stores may prune old blocks, because a peer can fetch them again. */
    static StoreOpener windowed(Disk disk, StorageSettings settings) {
        return (folder, start) ->
                WindowedStore.open(disk, folder, settings.segmentBytes(), settings.windowBytes(), start);
    }

    /**
     * Returns the opener for an orderer. Its stores keep every block, because the orderers may hold the only copies.
     */
    static StoreOpener whole(Disk disk, StorageSettings settings) {
        return (folder, start) ->
                FileBlockStore.open(disk, folder, settings.segmentBytes(), FileBlockStore.DamagedTail.REFUSE);
    }
}
