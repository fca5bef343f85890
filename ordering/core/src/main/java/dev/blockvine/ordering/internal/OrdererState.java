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

/** The state that an orderer reads from a channel's folder before the channel starts. */
public final class OrdererState implements Closeable {
    final Path folder;
    final RecentTransactions recent;
    final ByteString configHash;
    /** The write-ahead log of a consensus engine, or null if the channel is ordered by a shared log. */
    final @Nullable WriteAheadLogFiles wal;
    /** The state for cutting from a shared log, or null if the channel is ordered by a consensus engine. */
    final @Nullable LogState log;

    /**
     * What an orderer needs in order to resume cutting blocks from a shared log.
     * @param chain the hash of block 0, which marks the records that belong to this chain
     */
    record LogState(ByteString chain, LogPosition position, Optional<ChannelConfig> previous) {}

    private OrdererState(
            Path folder,
            RecentTransactions recent,
            ByteString configHash,
            @Nullable LogState log,
            @Nullable WriteAheadLogFiles wal) {
        this.folder = folder;
        this.recent = recent;
        this.configHash = configHash;
        this.log = log;
        this.wal = wal;
    }

    /** Reads the state. It blocks on the disk. */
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
                last == 0
                        ? LogRecords.START
                        : LogRecords.positionIn(last, LogRecords.consenterMetadataOf(read(store, last))),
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
        if (wal != null) {
            wal.close();
        }
    }
}
