package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.DamagedBlockException;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.ledger.internal.Scrubber;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.slf4j.Logger;

/** The channels in a node's data folder. One that cannot be opened is set aside with the reason, and the others run. */
public final class StoredChannels {
    private static final Logger log = Loggers.under("node", StoredChannels.class);
    private static final int MAX_CHANNELS = 1024;

    private final NodeRuntime runtime;
    private final StorageSettings settings;
    private final Trust trust;
    private final StoreOpener opener;
    private final List<Closeable> files = new CopyOnWriteArrayList<>();
    private final Map<String, LedgerStore> stores = new ConcurrentHashMap<>();
    private final List<Stored> opened = new ArrayList<>();
    private final SortedMap<String, String> broken = new TreeMap<>();
    private final ByteBudget cacheBudget;
    private final Scrubber scrubber;

    /** A ledger, and the end of the chain in it. */
    public record Stored(LedgerStore store, Path folder, ChainTip tip) {
        public String name() {
            return tip.config().channel();
        }
    }

    private StoredChannels(NodeRuntime runtime, StorageSettings settings, Trust trust, StoreOpener opener) {
        this.runtime = runtime;
        this.settings = settings;
        this.trust = trust;
        this.opener = opener;
        this.scrubber = new Scrubber(runtime.loop());
        this.cacheBudget = new ByteBudget(settings.cacheBytes());
    }

    /**
     * Opens every stored channel, and creates those of {@code joins} that are new. It waits on the disk.
     *
     * @param joins the blocks that ledgers begin with, which have been checked
     */
    public static StoredChannels open(
            NodeRuntime runtime, StorageSettings settings, Trust trust, StoreOpener opener, List<LedgerBlock> joins) {
        StoredChannels channels = new StoredChannels(runtime, settings, trust, opener);
        try {
            channels.openAll(joins);
            return channels;
        } catch (SetupException e) {
            channels.close();
            throw e;
        }
    }

    /** Opens no channel until it is asked for. It waits on the disk. */
    public static StoredChannels none(NodeRuntime runtime, StorageSettings settings, Trust trust, StoreOpener opener) {
        StoredChannels channels = new StoredChannels(runtime, settings, trust, opener);
        channels.createFolder();
        return channels;
    }

    public List<Stored> opened() {
        return opened;
    }

    /** Called on the loop, once per channel. */
    public Ledger ledgerOf(Stored channel) {
        Ledger ledger = new Ledger(channel.name(), channel.store, channel.tip.hash(), runtime, cacheBudget);
        scrubber.add(ledger);
        return ledger;
    }

    /** Creates a channel while the node runs, or takes it up again. It waits on the disk. */
    public Stored create(LedgerBlock join) throws IOException, InvalidDataException {
        return whileRunning(() ->
                open(join.channel(), join.number(), List.of(join), store -> {}).orElseThrow());
    }

    /** The channel's store, with nothing but {@code join} as a kept config block; empty if it has blocks. It waits on the disk. */
    public Optional<LedgerStore> openIfBlank(LedgerBlock join) throws IOException, InvalidDataException {
        return whileRunning(() -> {
            LedgerStore store = openStore(join.channel(), join.number());
            if (store.height() > store.first()) {
                release(join.channel());
                return Optional.empty();
            }
            store.forgetConfigs();
            store.keepConfig(join.bytes());
            return Optional.of(store);
        });
    }

    /** Begins the ledger of a blank store with a verified block or, without one, with {@code join}. It waits on the disk. */
    public Stored begin(LedgerBlock join, Optional<LedgerBlock> first) throws IOException, InvalidDataException {
        release(join.channel());
        return first.isEmpty()
                ? create(join)
                : whileRunning(() -> open(
                                join.channel(),
                                first.get().number(),
                                List.of(join),
                                store -> store.append(List.of(first.get().bytes())))
                        .orElseThrow());
    }

    /** Closes a channel's store, if that is open. It waits on the disk. */
    public void release(String name) {
        Optional.ofNullable(stores.remove(name)).ifPresent(StoredChannels::closeFile);
    }

    private interface Opening<T> {
        T run() throws IOException, InvalidDataException;
    }

    private interface Preparation {
        void of(LedgerStore store) throws IOException;
    }

    /** What would stop a start only fails a join. */
    private <T> T whileRunning(Opening<T> opening) throws IOException, InvalidDataException {
        try {
            checkLimit(stores.size() + broken.size() + 1);
            return opening.run();
        } catch (SetupException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    private static void checkLimit(int channels) {
        if (channels > MAX_CHANNELS) {
            throw new SetupException(
                    "This node would be on " + channels + " channels, above the limit of " + MAX_CHANNELS,
                    "Share them out among several nodes");
        }
    }

    /** Has another of the node's files closed along with the ledgers. Thread-safe. */
    public <T extends Closeable> T closeLater(T file) {
        files.add(file);
        return file;
    }

    /** Sets a channel aside, for {@link #reportBroken}. */
    public void markBroken(String name, Exception why) {
        opened.removeIf(channel -> channel.name().equals(name));
        broken.put(name, "its files cannot be opened: " + Text.safe(Text.cause(why)));
    }

    public boolean isBroken(String name) {
        return broken.containsKey(name);
    }

    /** @throws SetupException if no channel is left to run */
    public void reportBroken() {
        String remedy = "Restore its folder under " + settings.channels()
                + " from a copy, or move that folder away and join again";
        if (opened.isEmpty() && !broken.isEmpty()) {
            throw new SetupException(
                    "Channel " + broken.firstKey() + " cannot run, as " + broken.get(broken.firstKey()), remedy);
        }
        broken.forEach((name, why) -> log.error("Channel {} cannot run, as {}. {}.", name, why, remedy));
    }

    public List<ChannelStatus> brokenStatuses() {
        return broken.entrySet().stream()
                .map(entry -> ChannelStatus.newBuilder()
                        .setName(entry.getKey())
                        .setHalted(entry.getValue())
                        .build())
                .toList();
    }

    public void close() {
        List.copyOf(stores.keySet()).forEach(this::release);
        files.forEach(StoredChannels::closeFile);
    }

    private static void closeFile(Closeable file) {
        try {
            file.close();
        } catch (IOException e) {
            log.warn("A ledger did not close cleanly, which loses nothing that was committed: {}", Text.cause(e));
        }
    }

    private void createFolder() {
        try {
            runtime.disk().createDirectories(settings.channels());
        } catch (IOException e) {
            throw unusableFolder(e);
        }
    }

    private SetupException unusableFolder(IOException cause) {
        return new SetupException(
                "Cannot use the data folder " + settings.folder() + ": " + Text.cause(cause),
                "Set a folder that this user may write to");
    }

    private void openAll(List<LedgerBlock> joins) {
        SortedSet<String> names = new TreeSet<>();
        joins.forEach(genesis -> names.add(genesis.channel()));
        createFolder();
        try {
            for (String name : runtime.disk().list(settings.channels())) {
                if (isLedger(name)) {
                    names.add(name);
                }
            }
        } catch (IOException e) {
            throw unusableFolder(e);
        }
        checkLimit(names.size());
        for (String name : names) {
            try {
                List<LedgerBlock> own = joins.stream()
                        .filter(genesis -> genesis.channel().equals(name))
                        .toList();
                open(name, own.isEmpty() ? 0 : own.get(0).number(), own, store -> {})
                        .ifPresent(opened::add);
            } catch (IOException | InvalidDataException e) {
                markBroken(name, e);
            }
        }
    }

    private boolean isLedger(String name) throws IOException {
        try {
            return LedgerScan.isLedger(runtime.disk(), settings.channels().resolve(name));
        } catch (NotDirectoryException strayFile) {
            return false;
        }
    }

    /** Empty if a crash came between making the folder and storing the first block. */
    private Optional<Stored> open(String name, long start, List<LedgerBlock> joins, Preparation preparation)
            throws IOException, InvalidDataException {
        LedgerStore store = openStore(name, start);
        Optional<Stored> channel = Optional.empty();
        try {
            preparation.of(store);
            channel = read(name, settings.channels().resolve(name), store, joins);
            return channel;
        } finally {
            if (channel.isEmpty()) {
                release(name);
            }
        }
    }

    private LedgerStore openStore(String name, long start) throws IOException {
        LedgerStore store = opener.open(settings.channels().resolve(name), start);
        stores.put(name, store);
        return store;
    }

    /** A damaged copy is mended with the operator's, if the next block is chained to that. */
    private static boolean holds(LedgerStore store, LedgerBlock join) throws IOException, InvalidDataException {
        try {
            return LedgerBlock.parse(store.read(join.number())).hash().equals(join.hash());
        } catch (DamagedBlockException e) {
            if (join.number() + 1 == store.height()) {
                throw e;
            }
            boolean chained = LedgerBlock.parse(store.read(join.number() + 1))
                    .header()
                    .getPreviousHash()
                    .equals(join.hash());
            if (chained) {
                store.repair(join.number(), join.bytes());
            }
            return chained;
        }
    }

    private Optional<Stored> read(String name, Path folder, LedgerStore store, List<LedgerBlock> joins)
            throws IOException, InvalidDataException {
        for (LedgerBlock join : joins) {
            long number = join.number();
            if (store.height() == store.first()) {
                store.forgetConfigs();
                store.append(List.of(join.bytes()));
            } else if (((store.first() <= number && number < store.height())
                            || store.keptConfigs().contains(number))
                    && !holds(store, join)) {
                throw new SetupException(
                        "This node has joined a channel " + name + " with another "
                                + (number == 0 ? "genesis block" : "block " + number),
                        "Give the block that it joined with, or use a new data folder for the new channel");
            }
        }
        if (store.height() == store.first()) {
            return Optional.empty();
        }
        LedgerBlock last = LedgerBlock.parse(store.read(store.height() - 1));
        LedgerBlock configBlock = LedgerBlock.parse(store.read(last.lastConfig()));
        ChannelConfig config = ChannelConfig.of(configBlock, trust);
        if (!config.channel().equals(name)) {
            throw new InvalidDataException("it holds channel " + config.channel());
        }
        checkForm(configBlock, config, folder);
        checkNoHiddenConfig(last, config, folder);
        return Optional.of(
                new Stored(store, folder, new ChainTip(store.height(), last.hash(), last.lastConfig(), config)));
    }

    /** A node of version 1 could be made to join from a block whose signed value was moved out of sight. */
    private static void checkNoHiddenConfig(LedgerBlock last, ChannelConfig config, Path folder)
            throws InvalidDataException {
        long signed = last.provesLastConfig()
                ? last.lastConfig()
                : BlockSignatures.check(last, config).lastConfig();
        if (signed != last.lastConfig()) {
            throw new InvalidDataException("the source of the checkpoint that this node joined from hid config block "
                    + signed + ", so the stored configuration and state may be false. Move " + folder
                    + " away, and join the channel again");
        }
    }

    /** A stored block was verified in the form that was set then, and its data hash fits no other. */
    private static void checkForm(LedgerBlock stored, ChannelConfig config, Path folder) {
        try {
            stored.checkData(config.form());
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot open the ledger in " + folder + " at block " + stored.number() + ": " + e.reason(),
                    "Set the form that channel " + config.channel() + " was joined in, or move that folder away");
        }
    }
}
