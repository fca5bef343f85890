package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.BlockStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.trust.internal.ChainTip;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;

/** What an orderer reads from a channel's folder before it starts. */
public final class OrdererState implements Closeable {
    final JournalFiles journal;
    final RecentTransactions recent;
    final ByteString configHash;

    private OrdererState(RecentTransactions recent, ByteString configHash, JournalFiles journal) {
        this.recent = recent;
        this.configHash = configHash;
        this.journal = journal;
    }

    /** It waits on the disk. */
    public static OrdererState load(Disk disk, Path folder, BlockStore store, ChainTip tip)
            throws IOException, InvalidDataException {
        return new OrdererState(
                RecentTransactions.load(store),
                LedgerBlock.parse(store.read(tip.lastConfig())).hash(),
                JournalFiles.open(disk, folder));
    }

    @Override
    public void close() throws IOException {
        journal.close();
    }
}
