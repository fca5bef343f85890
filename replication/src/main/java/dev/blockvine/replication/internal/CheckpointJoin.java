package dev.blockvine.replication.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ClaimProof;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.slf4j.Logger;

/**
 * Prepares a new ledger that begins at a valid {@link Checkpoint} rather than at the join block. It finds a checkpoint,
 * stores the config blocks before that checkpoint, and fetches the checkpoint's snapshot. It gives up only when a
 * search has found no checkpoint within {@link ReplicationSettings#joinTimeout}.
 */
public final class CheckpointJoin {
    private static final Logger log = Loggers.under("sync", CheckpointJoin.class);
    private static final Duration PAUSE = ofMillis(100);
    private static final Duration DISK_PAUSE = ofSeconds(5);

    private final NodeRuntime runtime;
    private final Gossip gossip;
    private final ChainTip anchor;
    private final LedgerStore store;
    private final ReplicationSettings settings;
    private final SnapshotFiles files;
    private final SnapshotSources sources;
    private final Consumer<Optional<LedgerBlock>> onEnd;
    private long newestConfig;
    private long searchingSinceNanos;
    private Supplier<String> progress = () -> "";

    /**
     * @param anchor the chain's tip just after the config block that the user trusts. That config block is already
     *     saved in {@code store}.
     * @param store the new ledger's store, which has no blocks yet
     * @param onEnd receives the checkpoint's block once everything else is durable, or empty if no checkpoint was
     *     found, so that every block has to be fetched and applied
     */
    public CheckpointJoin(
            NodeRuntime runtime,
            Gossip gossip,
            AliveMembers aliveMembers,
            ChainTip anchor,
            LedgerStore store,
            Path folder,
            ReplicationSettings settings,
            Consumer<Optional<LedgerBlock>> onEnd) {
        this.runtime = runtime;
        this.gossip = gossip;
        this.anchor = anchor;
        this.store = store;
        this.settings = settings;
        this.files = new SnapshotFiles(runtime.disk(), folder, settings.application());
        this.sources = new SnapshotSources(runtime, gossip, aliveMembers, channel());
        this.onEnd = onEnd;
        this.newestConfig = anchor.lastConfig();
    }

    public void start() {
        gossip.identities().setConfig(anchor.config());
        search();
    }

    /** Describes what the join is doing, for the node's status. */
    public String progress() {
        return progress.get();
    }

    private void search() {
        searchingSinceNanos = runtime.loop().nanos();
        progress =
                () -> "looking for a valid checkpoint of " + settings.application() + " (" + sources.lastFault() + ")";
        askAround();
    }

    private void askAround() {
        new OfferRound(
                        runtime,
                        sources,
                        anchor,
                        settings.application(),
                        requireNonNull(settings.quorum()),
                        this::keep,
                        found -> {
                            if (found.isPresent()) {
                                download(found.get());
                            } else if (runtime.loop().hasPassed(settings.joinTimeout(), searchingSinceNanos)) {
                                log.warn(
                                        "Channel {}: no valid checkpoint of {} was found within {} ({}), so the chain is replayed.",
                                        channel(),
                                        settings.application(),
                                        Durations.format(settings.joinTimeout()),
                                        sources.lastFault());
                                onEnd.accept(Optional.empty());
                            } else {
                                runtime.loop().schedule(PAUSE, this::askAround);
                            }
                        })
                .start();
    }

    /**
     * Stores a verified config block and adopts its configuration, unless a config block at least as new is already
     * stored. The new configuration may add organisations whose peers can be asked for a checkpoint.
     */
    private void keep(LedgerBlock block, ChannelConfig config, Runnable onDurable, Runnable onFailure) {
        if (block.number() <= newestConfig) {
            onDurable.run();
            return;
        }
        runtime.io()
                .submit(
                        () -> {
                            store.keepConfig(block.bytes());
                            return block.number();
                        },
                        number -> {
                            if (number > newestConfig) {
                                newestConfig = number;
                                gossip.identities().setConfig(config);
                            }
                            onDurable.run();
                        },
                        failure -> {
                            // The fault lies with this node's disk, and a checkpoint may well exist. So restart the
                            // join timeout rather than let the search give up.
                            searchingSinceNanos = runtime.loop().nanos();
                            log.warn(
                                    "Channel {}: cannot store config block {}: {}. Trying again.",
                                    channel(),
                                    block.number(),
                                    Text.safe(Text.cause(failure)));
                            onFailure.run();
                        });
    }

    private void download(OfferRound.Found found) {
        Snapshot snapshot = found.snapshot();
        Invariants.check(
                found.block().number() == snapshot.number(),
                "a join begins at the block of its snapshot",
                found.block().number(),
                snapshot.number());
        log.info(
                "Channel {}: joining from the checkpoint of block {}, whose snapshot has {} bytes",
                channel(),
                snapshot.number(),
                snapshot.bytes());
        SnapshotDownload download = new SnapshotDownload(
                runtime,
                sources,
                files,
                snapshot,
                () -> commit(found),
                failure -> failure.ifPresentOrElse(this::onDiskFailure, () -> {
                    sources.waitLonger();
                    search();
                }));
        progress = download::progress;
        download.start();
    }

    private void commit(OfferRound.Found found) {
        ClaimProof proof = found.checkpoint().proof();
        runtime.io()
                .submit(
                        () -> {
                            files.commit(found.snapshot());
                            files.writeProof(found.snapshot().number(), proof);
                            return Optional.of(found.block());
                        },
                        onEnd,
                        this::onDiskFailure);
    }

    private void onDiskFailure(Exception failure) {
        String why = "the snapshot cannot be stored: " + Text.safe(Text.cause(failure));
        log.error("Channel {}: {}. The join resumes once the disk works or has room.", channel(), why);
        progress = () -> why;
        runtime.loop().schedule(DISK_PAUSE, this::search);
    }

    private String channel() {
        return anchor.config().channel();
    }
}
