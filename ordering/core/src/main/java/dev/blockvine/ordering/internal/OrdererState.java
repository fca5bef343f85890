package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** What an orderer reads from a channel's folder before it starts. */
public final class OrdererState implements Closeable {
    final Path folder;
    final RecentTransactions recent;
    final ByteString configHash;
    /** For an engine that is only a protocol. */
    final @Nullable WriteAheadLogFiles journal;
    /** For one that cuts from a shared log. */
    final @Nullable LogState log;

    /** @param chain the hash of block 0 */
    record LogState(ByteString chain, LogPosition position, Optional<ChannelConfig> previous) {}

    private OrdererState(
            Path folder,
            RecentTransactions recent,
            ByteString configHash,
            @Nullable LogState log,
            @Nullable WriteAheadLogFiles journal) {
        this.folder = folder;
        this.recent = recent;
        this.configHash = configHash;
        this.log = log;
        this.journal = journal;
    }

    /** It waits on the disk. */
    public static OrdererState load(Disk disk, Path folder, LedgerStore store, ChainTip tip, Engines.Engine engine)
            throws IOException, InvalidDataException {
        return new OrdererState(
                folder,
                RecentTransactions.load(store),
                read(store, tip.lastConfig()).hash(),
                engine.log() == null ? null : logStateOf(store, tip),
                engine.log() == null ? WriteAheadLogFiles.open(disk, folder) : null);
    }

    private static LogState logStateOf(LedgerStore store, ChainTip tip) throws IOException, InvalidDataException {
        long last = tip.height() - 1;
        return new LogState(
                read(store, 0).hash(),
                last == 0 ? LogRecords.START : LogRecords.positionIn(last, LogRecords.noteOf(read(store, last))),
                tip.lastConfig() == 0
                        ? Optional.empty()
                        : Optional.of(ChannelConfig.of(
                                read(store, read(store, tip.lastConfig() - 1).lastConfig()),
                                tip.config().trust())));
    }

    private static LedgerBlock read(LedgerStore store, long number) throws IOException, InvalidDataException {
        return LedgerBlock.parse(store.read(number));
    }

    @Override
    public void close() throws IOException {
        if (journal != null) {
            journal.close();
        }
    }
}
