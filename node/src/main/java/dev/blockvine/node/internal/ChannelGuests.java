package dev.blockvine.node.internal;

import dev.blockvine.bridge.internal.History;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Mail;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.pull.internal.ItemPulls;
import dev.blockvine.sync.internal.CommitPath;
import dev.blockvine.sync.internal.replica.ClaimBoard;
import dev.blockvine.sync.internal.replica.Replica;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The parts of a channel that serve an application. A node that runs none still passes on others' letters and claims. */
public final class ChannelGuests {
    private final Mail mail;
    private final ItemPulls items;
    private final ClaimBoard claims;
    private final @Nullable Replica replica;
    private Listener listener = new Listener() {};

    /** Hears of the channel, on the loop. */
    public interface Listener {
        /** The leader may have changed. */
        default void onElection() {}

        default void onHalted(String why) {}

        default void onCheckpoint(StateClaim claim) {}

        default void onApplicationFailed(String why, Exception cause) {}
    }

    ChannelGuests(
            ChannelLinks links,
            ChannelView view,
            Ledger ledger,
            CommitPath commits,
            History history,
            PeerSettings settings,
            Replica.@Nullable Plan plan) {
        this.mail = new Mail(links, view, settings.timeWindow());
        this.items = new ItemPulls(links, view, settings.protocols().pull());
        this.claims = new ClaimBoard(links, view);
        commits.setHaltListener(why -> listener.onHalted(why));
        this.replica = plan == null
                ? null
                : new Replica(
                        links,
                        view,
                        claims,
                        ledger,
                        history.ownCursor(),
                        settings.storage().channels().resolve(links.channel()),
                        plan,
                        new Replica.Host() {
                            @Override
                            public ChannelConfig config() {
                                return commits.config();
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
                                commits.halt(why, remedy);
                            }
                        });
    }

    void start() {
        mail.start();
        items.start();
        claims.start();
        replica().ifPresent(Replica::start);
    }

    public void setListener(Listener listener) {
        this.listener = listener;
    }

    public Mail mail() {
        return mail;
    }

    public ItemPulls items() {
        return items;
    }

    public ClaimBoard claims() {
        return claims;
    }

    public Optional<Replica> replica() {
        return Optional.ofNullable(replica);
    }

    void onElection() {
        listener.onElection();
    }

    void describe(ChannelStatus.Builder status) {
        status.addAllWarnings(items.warnings());
        if (replica != null) {
            status.setApplication(replica.status());
            replica.warning().ifPresent(status::addWarnings);
        }
    }
}
