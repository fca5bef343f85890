package dev.blockvine.node.peer.internal;

import dev.blockvine.channel.internal.ChannelFiles;
import dev.blockvine.channel.internal.ChannelOwner;
import dev.blockvine.ledger.internal.LedgerStore;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.replication.internal.CheckpointJoin;
import dev.blockvine.replication.internal.ReplicationSettings;
import dev.blockvine.runtime.internal.Workers;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Creates the ledger of a channel that a running peer joins. The ledger normally starts at the config block that was
 * given for the join. If the channel runs an application, the ledger may instead start at a later checkpoint, whose
 * snapshot of the application's state is fetched from other peers.
 */
final class PeerJoin {
    private final ChannelOwner<PeerChannel> owner;
    private final PeerContext node;
    private final Trust trust;
    private final LedgerBlock block;
    private final Consumer<Exception> onFailure;

    PeerJoin(
            ChannelOwner<PeerChannel> owner,
            PeerContext node,
            Trust trust,
            LedgerBlock block,
            Consumer<Exception> onFailure) {
        this.owner = owner;
        this.node = node;
        this.trust = trust;
        this.block = block;
        this.onFailure = onFailure;
    }

    /**
     * Starts the join, and calls {@code onOpened} once the ledger is open.
     *
     * @param application the settings of the channel's application, or null if it has none
     */
    void start(@Nullable ReplicationSettings application, Consumer<ChannelFiles.Opened> onOpened) {
        showProgress(() -> "opening its ledger");
        // A bug would halt the channel and close its scope, and the jobs below would then never
        // call back. So report a halt during the join as a failed join.
        owner.lifecycle().addHaltListener(why -> {
            if (!owner.hasStarted()) {
                onFailure.accept(new IOException(why));
            }
        });
        Workers io = owner.protocolScope().io();
        Runnable create = () -> io.submit(() -> owner.files().create(block), onOpened, onFailure);
        if (application == null || application.joinTimeout().isZero()) {
            create.run();
            return;
        }
        Consumer<Optional<LedgerBlock>> begin =
                first -> io.submit(() -> owner.files().begin(block, first), onOpened, onFailure);
        io.submit(
                () -> owner.files().openIfBlank(block),
                blank -> blank.ifPresentOrElse(store -> findCheckpoint(store, application, begin), create),
                onFailure);
    }

    private void findCheckpoint(
            LedgerStore store, ReplicationSettings application, Consumer<Optional<LedgerBlock>> onEnd) {
        owner.protocolScope()
                .cpu()
                .submit(
                        () -> ChainTip.ofTrusted(block, trust),
                        anchor -> {
                            CheckpointJoin join = new CheckpointJoin(
                                    owner.protocolScope(),
                                    node.gossip(),
                                    node.discovery().aliveMembers(),
                                    anchor,
                                    store,
                                    owner.files().folder(),
                                    application,
                                    onEnd);
                            showProgress(join::progress);
                            join.start();
                        },
                        onFailure);
    }

    private void showProgress(Supplier<String> progress) {
        owner.describeStartWith(status ->
                status.setRole("joining").setBehind("it is " + progress.get()).setSource(progress.get()));
    }
}
