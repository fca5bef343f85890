package dev.blockvine.node.internal;

import dev.blockvine.ledger.internal.BlockStore;
import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.NotDirectoryException;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The channels in a node's data folder. One that cannot be opened is set aside with the reason, and the others run. */
final class StoredChannels {
    private static final Logger log = LoggerFactory.getLogger(StoredChannels.class);

    private final NodeRuntime runtime;
    private final StorageSettings settings;
    private final Trust trust;
    private final FileBlockStore.DamagedTail damagedTail;
    private final List<BlockStore> stores = new ArrayList<>();
    private final List<Stored> opened = new ArrayList<>();
    private final SortedMap<String, String> broken = new TreeMap<>();
    private final ByteBudget cacheBudget;

    /** A ledger, and the end of the chain in it. */
    record Stored(Ledger ledger, ChainTip tip) {}

    private StoredChannels(
            NodeRuntime runtime, StorageSettings settings, Trust trust, FileBlockStore.DamagedTail damagedTail) {
        this.runtime = runtime;
        this.settings = settings;
        this.trust = trust;
        this.damagedTail = damagedTail;
        this.cacheBudget = new ByteBudget(settings.cacheBytes());
    }

    /**
     * Opens every stored channel, and creates those of {@code joins} that are new. It waits on the disk.
     *
     * @param joins genesis blocks that have been checked
     */
    static StoredChannels open(
            NodeRuntime runtime,
            StorageSettings settings,
            Trust trust,
            FileBlockStore.DamagedTail damagedTail,
            List<LedgerBlock> joins) {
        StoredChannels channels = new StoredChannels(runtime, settings, trust, damagedTail);
        try {
            channels.openAll(joins);
            return channels;
        } catch (SetupException e) {
            channels.close();
            throw e;
        }
    }

    List<Stored> opened() {
        return opened;
    }

    List<ChannelStatus> brokenStatuses() {
        return broken.entrySet().stream()
                .map(entry -> ChannelStatus.newBuilder()
                        .setName(entry.getKey())
                        .setHalted(entry.getValue())
                        .build())
                .toList();
    }

    void close() {
        for (BlockStore store : stores) {
            try {
                store.close();
            } catch (IOException e) {
                log.warn("A ledger did not close cleanly, which loses nothing that was committed: {}", Text.cause(e));
            }
        }
    }

    private void openAll(List<LedgerBlock> joins) {
        SortedSet<String> names = new TreeSet<>();
        joins.forEach(genesis -> names.add(genesis.channel()));
        try {
            runtime.disk().createDirectories(settings.channels());
            for (String name : runtime.disk().list(settings.channels())) {
                if (isLedger(name)) {
                    names.add(name);
                }
            }
        } catch (IOException e) {
            throw new SetupException(
                    "Cannot use the data folder " + settings.folder() + ": " + Text.cause(e),
                    "Set a folder that this user may write to");
        }
        for (String name : names) {
            try {
                open(
                        name,
                        joins.stream()
                                .filter(genesis -> genesis.channel().equals(name))
                                .toList());
            } catch (IOException | InvalidDataException e) {
                broken.put(name, "its ledger cannot be opened: " + Text.safe(Text.cause(e)));
            }
        }
        String remedy = "Restore its folder under " + settings.channels()
                + " from a copy, or on a peer move that folder away and join again";
        if (opened.isEmpty() && !broken.isEmpty()) {
            throw new SetupException(
                    "Channel " + broken.firstKey() + " cannot run, as " + broken.get(broken.firstKey()), remedy);
        }
        broken.forEach((name, why) -> log.error("Channel {} cannot run, as {}. {}.", name, why, remedy));
    }

    private boolean isLedger(String name) throws IOException {
        try {
            return LedgerScan.isLedger(runtime.disk(), settings.channels().resolve(name));
        } catch (NotDirectoryException strayFile) {
            return false;
        }
    }

    private void open(String name, List<LedgerBlock> joins) throws IOException, InvalidDataException {
        BlockStore store = FileBlockStore.open(
                runtime.disk(), settings.channels().resolve(name), settings.segmentBytes(), damagedTail);
        stores.add(store);
        for (LedgerBlock genesis : joins) {
            if (store.height() == 0) {
                store.append(List.of(genesis.bytes()));
            } else if (!LedgerBlock.parse(store.read(0)).hash().equals(genesis.hash())) {
                throw new SetupException(
                        "This node has joined a channel " + name + " with another genesis block",
                        "Give the block that it joined with, or use a new data folder for the new channel");
            }
        }
        if (store.height() > 0) {
            LedgerBlock last = LedgerBlock.parse(store.read(store.height() - 1));
            ChannelConfig config = ChannelConfig.of(LedgerBlock.parse(store.read(last.lastConfig())), trust);
            if (!config.channel().equals(name)) {
                throw new InvalidDataException("it holds channel " + config.channel());
            }
            opened.add(new Stored(
                    new Ledger(name, store, last.hash(), runtime, cacheBudget),
                    new ChainTip(store.height(), last.hash(), last.lastConfig(), config)));
        }
    }
}
