package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.PrunedBlockReader;
import dev.blockvine.channel.internal.ChannelOwner;
import dev.blockvine.gossip.internal.AppMessaging;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.pull.internal.ItemPulls;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.replication.internal.CheckpointGossip;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Holds the parts of a channel that serve an application. A node that runs no application still forwards other nodes'
 * application messages, and their signed statements of the application's state at each checkpoint.
 */
public final class ApplicationServices {
    private final AppMessaging messaging;
    private final ItemPulls items;
    private final CheckpointGossip claims;
    private final @Nullable ApplicationRunner runner;
    private Listener listener = new Listener() {};

    /** Receives the channel's events, on the loop. */
    public interface Listener {
        /** Is called when the organisation's leader may have changed. */
        default void onElection() {}

        default void onCheckpoint(StateClaim claim) {}

        default void onApplicationFailed(String why, Exception cause) {}
    }

    ApplicationServices(
            ChannelOwner<?> owner,
            ChannelLinks links,
            ChannelView view,
            PrunedBlockReader prunedBlocks,
            PeerSettings settings,
            ApplicationRunner.@Nullable Plan plan) {
        this.messaging = new AppMessaging(links, view, settings.timeWindow());
        this.items = new ItemPulls(links, view, settings.protocols().pull());
        this.claims = new CheckpointGossip(links, view);

        this.runner = plan == null
                ? null
                : new ApplicationRunner(
                        links,
                        view,
                        claims,
                        owner.ledger(),
                        prunedBlocks.ownCursor(),
                        owner.files().folder(),
                        plan,
                        new ApplicationRunner.Host() {
                            @Override
                            public ChannelConfig config() {
                                return owner.commits().config();
                            }

                            @Override
                            public void onCheckpoint(StateClaim claim) {
                                listener.onCheckpoint(claim);
                            }

                            @Override
                            public void onFailed(String why, Exception cause) {
                                listener.onApplicationFailed(why, cause);
                            }

                            @Override
                            public void onDiverged(String why, String remedy) {
                                owner.lifecycle().halt(why, remedy);
                            }
                        });
    }

    void start() {
        messaging.start();
        items.start();
        claims.start();
        applicationRunner().ifPresent(ApplicationRunner::start);
    }

    public void setListener(Listener listener) {
        this.listener = listener;
    }

    public AppMessaging messaging() {
        return messaging;
    }

    public ItemPulls items() {
        return items;
    }

    public CheckpointGossip claims() {
        return claims;
    }

    public Optional<ApplicationRunner> applicationRunner() {
        return Optional.ofNullable(runner);
    }

    void onElection() {
        listener.onElection();
    }

    void describe(ChannelStatus.Builder status) {
        status.addAllWarnings(items.warnings());
        if (runner != null) {
            status.setApplication(runner.status());
            runner.warning().ifPresent(status::addWarnings);
        }
    }
}
