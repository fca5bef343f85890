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
     * Opens the ledger as the node starts. An empty ledger gets the first of {@code joins} as its first block. A join
     * block is the config block that an operator gives the node in order to join a channel.
     *
     * @return the ledger, or empty if it has no block and {@code joins} is empty, as after a crash between creating the
     *     folder and storing the first block
     * @throws SetupException if the ledger contradicts a join block or the settings
     */
    Optional<Opened> open(List<LedgerBlock> joins) throws IOException, InvalidDataException {
        return open(joins.isEmpty() ? 0 : joins.get(0).number(), joins, store -> {});
    }

    /**
     * Creates a ledger that starts with the config block {@code join}, while the node runs. If an earlier join has left
     * a ledger behind, opens that ledger instead.
     */
    public Opened create(LedgerBlock join) throws IOException, InvalidDataException {
        return openForJoin(join.number(), join, store -> {});
    }

    /**
     * Opens the store for a join that starts at a checkpoint of the application's state. Any config blocks that an
     * earlier attempt saved are replaced by the join block {@code join}. If the store already has blocks, closes it
     * unchanged and returns empty.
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
     * Writes the first block of an empty store, and opens the ledger. That block is {@code first}, which the caller has
     * verified, or the join block {@code join} if {@code first} is empty.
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
        LedgerStore store = openStore;
        openStore = null;
        if (store != null) {
            closeFile(store);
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
     * Converts a setup error to an I/O error. A setup error would stop the whole node, which is right only while the
     * node starts. In a running node, only the join should fail.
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
     * Returns true if the stored block with the number of {@code join} has the same hash as {@code join}. If the stored
     * block is damaged, the previous-block hash in the next block is compared instead, and on a match the damaged block
     * is replaced with {@code join}.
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
     * Checks that the ledger's last block points to the same last config block as the orderers' signatures do. A node
     * of the first release could be tricked into joining from a block that had been altered to point to another config
     * block.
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
     * Checks that the settings still give this channel the {@linkplain dev.blockvine.proto.internal.BlockForm block
     * form} (Fabric's or Fabric-X's) that it had when the node joined. The two forms hash a block's data differently,
     * so a stored block fails this check if the setting has changed.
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
