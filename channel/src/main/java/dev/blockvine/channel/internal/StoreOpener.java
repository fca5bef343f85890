package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.Path;

/** Opens or creates the store of a channel. It waits on the disk. */
public interface StoreOpener {
    /** @param start the number of the block that is appended first if the store is empty */
    LedgerStore open(Path folder, long start) throws IOException;

    /** For a peer, which can fetch blocks again. */
    static StoreOpener windowed(Disk disk, StorageSettings settings) {
        return (folder, start) ->
                WindowedStore.open(disk, folder, settings.segmentBytes(), settings.windowBytes(), start);
    }

    /** For an orderer, since nobody may be left to fetch a block from. */
    static StoreOpener whole(Disk disk, StorageSettings settings) {
        return (folder, start) ->
                FileBlockStore.open(disk, folder, settings.segmentBytes(), FileBlockStore.DamagedTail.REFUSE);
    }
}
