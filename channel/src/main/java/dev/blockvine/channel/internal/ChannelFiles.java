package dev.blockvine.channel.internal;

import dev.blockvine.ledger.internal.DamagedBlockException;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.BlockSignatures;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Holds the folder of one channel and the files that are open in it. Every method except {@link #folder} and
 * {@link #closeWith} waits on the disk, so it is called on an I/O worker or while the loop is not running. Calls must
 * not overlap.
 */
public final class ChannelFiles {
    private static final Logger log = Loggers.under("node", ChannelFiles.class);

    private final String name;
    private final Path folder;
    private final Trust trust;
    private final StoreOpener opener;
    private final List<Closeable> others = new ArrayList<>();
    private @Nullable LedgerStore openStore;

    /** An open block store, and the end of the chain in it. */
    public record Opened(LedgerStore store, ChainTip tip) {}

    private interface Preparation {
        void of(LedgerStore store) throws IOException;
    }

    ChannelFiles(String name, Path folder, Trust trust, StoreOpener opener) {
        this.name = name;
        this.folder = folder;
        this.trust = trust;
        this.opener = opener;
    }

    public Path folder() {
        return folder;
    }

    /**
     * Opens the ledger as the node starts. An empty ledger gets the first of {@code joins} as its first block.
     *
     * @return the ledger, or empty if it has no block and {@code joins} is empty, as after a crash between creating the
     *     folder and storing the first block
     * @throws SetupException if the ledger contradicts a join block or the settings
     */
    Optional<Opened> open(List<LedgerBlock> joins) throws IOException, InvalidDataException {
        return open(joins.isEmpty() ? 0 : joins.get(0).number(), joins, store -> {});
    }

    /** Creates the ledger while the node runs, or opens the one that an earlier join has left. */
    public Opened create(LedgerBlock join) throws IOException, InvalidDataException {
        return openForJoin(join.number(), join, store -> {});
    }

    /**
     * Opens the store for a join from a checkpoint, and leaves {@code join} as the only config block that it keeps.
     * Returns empty, and closes the store, if the store already has blocks.
     */
    public Optional<LedgerStore> openIfBlank(LedgerBlock join) throws IOException {
        LedgerStore store;
        try {
            store = openStore(join.number());
        } catch (SetupException e) {
            throw failedJoin(e);
        }
        if (store.height() > store.first()) {
            closeStore();
            return Optional.empty();
        }
        store.forgetConfigs();
        store.keepConfig(join.bytes());
        return Optional.of(store);
    }

    /**
     * Starts the ledger of an empty store with the verified block {@code first}, or with {@code join} if {@code first}
     * is empty.
     */
    public Opened begin(LedgerBlock join, Optional<LedgerBlock> first) throws IOException, InvalidDataException {
        closeStore();
        return first.isEmpty()
                ? create(join)
                : openForJoin(
                        first.get().number(),
                        join,
                        store -> store.append(List.of(first.get().bytes())));
    }

    /** Registers another file of the channel, such as a write-ahead log, for {@link #close} to close. */
    public <T extends Closeable> T closeWith(T file) {
        others.add(file);
        return file;
    }

    /** Closes whatever is open. The files can be opened again afterwards. */
    public void close() {
        closeStore();
        others.forEach(ChannelFiles::closeFile);
        others.clear();
    }

    private void closeStore() {
        if (openStore != null) {
            closeFile(openStore);
            openStore = null;
        }
    }

    private static void closeFile(Closeable file) {
        try {
            file.close();
        } catch (IOException e) {
            log.warn("A ledger did not close cleanly, which loses nothing that was committed: {}", Text.cause(e));
        }
    }

    private Opened openForJoin(long start, LedgerBlock join, Preparation preparation)
            throws IOException, InvalidDataException {
        try {
            return open(start, List.of(join), preparation).orElseThrow();
        } catch (SetupException e) {
            throw failedJoin(e);
        }
    }

    /**
     * Converts a setup error to an I/O error. Such an error stops a node that is starting, but in a running node it
     * should fail only the join.
     */
    private static IOException failedJoin(SetupException mistake) {
        return new IOException(mistake.getMessage(), mistake);
    }

    private Optional<Opened> open(long start, List<LedgerBlock> joins, Preparation preparation)
            throws IOException, InvalidDataException {
        LedgerStore store = openStore(start);
        Optional<Opened> opened = Optional.empty();
        try {
            preparation.of(store);
            opened = read(store, joins);
            return opened;
        } finally {
            if (opened.isEmpty()) {
                closeStore();
            }
        }
    }

    private LedgerStore openStore(long start) throws IOException {
        openStore = opener.open(folder, start);
        return openStore;
    }

    /**
     * Returns true if the store has the join block. If the stored copy is damaged, it is replaced with the operator's
     * copy, provided that the next block is chained to the operator's copy.
     */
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

    private Optional<Opened> read(LedgerStore store, List<LedgerBlock> joins) throws IOException, InvalidDataException {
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
        return Optional.of(new Opened(store, new ChainTip(store.height(), last.hash(), last.lastConfig(), config)));
    }

    /**
     * Checks that the ledger's last block names the config block that the orderers signed for. A node of format version
     * 1 could be tricked into joining from a block in which that signed value was hidden.
     */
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

    /**
     * Checks that the block form in the settings is still the one that the channel was joined in. A stored block was
     * verified in that form, and its data hash fits no other.
     */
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
