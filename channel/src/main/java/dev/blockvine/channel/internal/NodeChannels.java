package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.ledger.internal.Scrubber;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.NotDirectoryException;
import java.util.List;
import java.util.Optional;
import java.util.SortedMap;
import java.util.SortedSet;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Holds a {@link ChannelOwner} for each of a node's channels, and the memory budgets that the channels share. If one
 * channel's files cannot be opened, that channel is halted with the reason, and the other channels still run. Confined
 * to the loop, except where a method says that it waits on the disk.
 *
 * @param <P> the protocols of the node's role
 */
public final class NodeChannels<P extends ChannelProtocols> {
    private static final Logger log = Loggers.under("node", NodeChannels.class);
    private static final int MAX_CHANNELS = 1024;

    private final NodeRuntime runtime;
    private final StorageSettings settings;
    private final Trust trust;
    private final StoreOpener opener;
    private final ByteBudget blockBudget;
    private final ByteBudget cacheBudget;
    private final Scrubber scrubber;
    private final SortedMap<String, ChannelOwner<P>> owners = new TreeMap<>();
    private Consumer<String> leaveListener = name -> {};

    /**
     * Creates an empty set of channels.
     *
     * @param blockBufferBytes the memory budget, shared by all channels, for blocks that have arrived and are not yet
     *     on disk
     */
    public NodeChannels(
            NodeRuntime runtime, StorageSettings settings, Trust trust, StoreOpener opener, long blockBufferBytes) {
        this.runtime = runtime;
        this.settings = settings;
        this.trust = trust;
        this.opener = opener;
        this.blockBudget = new ByteBudget(blockBufferBytes);
        this.cacheBudget = new ByteBudget(settings.cacheBytes());
        this.scrubber = new Scrubber(runtime.loop());
    }

    /**
     * Creates the data folder. A node that starts without opening its stored channels calls this instead of
     * {@link #openAll}. This waits on the disk.
     */
    public void createFolder() {
        try {
            runtime.disk().createDirectories(settings.channels());
        } catch (IOException e) {
            throw unusableFolder(e);
        }
    }

    /**
     * Opens every stored channel, and creates each channel of {@code joins} that is new. This waits on the disk.
     *
     * @param joins checked config blocks, each of which becomes the first block of a new ledger
     * @return the ledgers that were opened, by channel name. Their owners have not been started yet
     */
    public SortedMap<String, ChannelFiles.Opened> openAll(List<LedgerBlock> joins) {
        createFolder();
        SortedSet<String> names = storedNames();
        joins.forEach(join -> names.add(join.channel()));
        checkLimit(names.size());
        SortedMap<String, ChannelFiles.Opened> opened = new TreeMap<>();
        for (String name : names) {
            ChannelOwner<P> owner = add(name);
            try {
                owner.files()
                        .open(joins.stream()
                                .filter(join -> join.channel().equals(name))
                                .toList())
                        .ifPresentOrElse(ledger -> opened.put(name, ledger), () -> owners.remove(name));
            } catch (IOException | InvalidDataException e) {
                haltUnopened(owner, e);
            } catch (SetupException e) {
                close();
                throw e;
            }
        }
        return opened;
    }

    private SortedSet<String> storedNames() {
        SortedSet<String> names = new TreeSet<>();
        try {
            for (String name : runtime.disk().list(settings.channels())) {
                if (isLedger(name)) {
                    names.add(name);
                }
            }
        } catch (IOException e) {
            throw unusableFolder(e);
        }
        return names;
    }

    private boolean isLedger(String name) throws IOException {
        try {
            return LedgerScan.isLedger(runtime.disk(), settings.channels().resolve(name));
        } catch (NotDirectoryException strayFile) {
            return false;
        }
    }

    private SetupException unusableFolder(IOException cause) {
        return new SetupException(
                "Cannot use the data folder " + settings.folder() + ": " + Text.cause(cause),
                "Set a folder that this user may write to");
    }

    /**
     * Marks a channel as halted because its files could not be opened while the node was starting.
     * {@link #reportUnopened} logs the reason later.
     */
    public void haltUnopened(ChannelOwner<P> owner, Exception why) {
        owner.lifecycle().becomeHalted("its files cannot be opened: " + Text.cause(why));
    }

    /**
     * Logs the channels that could not be opened.
     *
     * @throws SetupException if the node has channels and none of them could be opened
     */
    public void reportUnopened() {
        String remedy = "Restore its folder under " + settings.channels()
                + " from a copy, or move that folder away and join again";
        boolean isAnyLeft =
                owners.values().stream().anyMatch(owner -> !owner.lifecycle().isHalted());
        owners.forEach((name, owner) -> owner.lifecycle().haltReason().ifPresent(why -> {
            if (!isAnyLeft) {
                throw new SetupException("Channel " + name + " cannot run, as " + why, remedy);
            }
            log.error("Channel {} cannot run, as {}. {}.", name, why, remedy);
        }));
    }

    /**
     * Creates the owner of a channel that the node does not have yet.
     *
     * @throws SetupException if the node already has the maximum number of channels
     */
    public ChannelOwner<P> add(String name) {
        Invariants.check(!owners.containsKey(name), "a channel has one owner");
        checkLimit(owners.size() + 1);
        ChannelOwner<P> owner = new ChannelOwner<>(
                name, this, runtime, new ChannelFiles(name, settings.channels().resolve(name), trust, opener));
        owners.put(name, owner);
        return owner;
    }

    private static void checkLimit(int channels) {
        if (channels > MAX_CHANNELS) {
            throw new SetupException(
                    "This node would be on " + channels + " channels, above the limit of " + MAX_CHANNELS,
                    "Share them out among several nodes");
        }
    }

    /**
     * Returns the channel's owner. An owner exists from the call of {@link #add} until the node has left the channel
     * and closed its files.
     */
    public Optional<ChannelOwner<P>> owner(String name) {
        return Optional.ofNullable(owners.get(name));
    }

    /** Returns the protocols of a channel that is running or has halted after its start, and otherwise null. */
    public @Nullable P get(String name) {
        return owner(name).flatMap(ChannelOwner::protocols).orElse(null);
    }

    /** Returns the protocols of every channel that is running or has halted after its start. */
    public List<P> started() {
        return owners.values().stream()
                .flatMap(owner -> owner.protocols().stream())
                .toList();
    }

    public boolean isEmpty() {
        return owners.isEmpty();
    }

    public List<ChannelStatus> statuses() {
        return owners.values().stream().map(ChannelOwner::status).toList();
    }

    /** Returns the total size of the blocks that have arrived and are not yet on disk. */
    public long bufferedBytes() {
        return blockBudget.used();
    }

    /**
     * Sets the listener that is told a channel's name when the node leaves that channel, before its files are closed.
     */
    public void setLeaveListener(Consumer<String> listener) {
        leaveListener = listener;
    }

    /** Closes the files of all channels, while the loop is not running. This waits on the disk. */
    public void close() {
        owners.values().forEach(owner -> owner.files().close());
    }

    ByteBudget blockBudget() {
        return blockBudget;
    }

    Ledger newLedger(ChannelFiles.Opened opened, Scope scope) {
        Ledger ledger = new Ledger(
                opened.tip().config().channel(), opened.store(), opened.tip().hash(), scope, cacheBudget);
        scrubber.add(ledger);
        return ledger;
    }

    void onLeft(String name) {
        leaveListener.accept(name);
    }

    void remove(String name) {
        owners.remove(name);
    }
}
