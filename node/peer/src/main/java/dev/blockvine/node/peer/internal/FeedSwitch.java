package dev.blockvine.node.peer.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides when this node pulls blocks from the ordering service: while it is its organisation's leader, and while it is
 * stranded. A node is stranded if its leader (or, without a leader, a peer of its organisation) has pruned the block
 * that the node needs next, and no other peer on the channel supplies that block. A node that is configured never to
 * lead only warns when it is stranded.
 */
final class FeedSwitch {
    private static final Logger log = LoggerFactory.getLogger(FeedSwitch.class);
    private static final Duration TICK = ofSeconds(1);

    /**
     * How long this node waits for its next block, while some peer claims to have that block, before it counts as
     * stranded.
     */
    private static final Duration CLAIM_GRACE = ofSeconds(5);

    private final ChannelLinks links;
    private final ChannelView view;
    private final BlockIntake intake;
    private final boolean mayPull;

    private final Consumer<Boolean> setPulling;
    private long progressAtNanos;
    private boolean leading;
    private boolean stranded;

    FeedSwitch(
            ChannelLinks links,
            ChannelView view,
            BlockIntake intake,
            ElectionSettings.Mode mode,
            Consumer<Boolean> setPulling) {
        this.links = links;
        this.view = view;
        this.intake = intake;
        this.mayPull = mode != ElectionSettings.Mode.FOLLOWER;

        this.setPulling = setPulling;
    }

    /** @param leader supplies the organisation's leader, or empty if this node leads or knows of no leader */
    void start(Supplier<Optional<Peer>> leader) {
        EventLoop loop = links.runtime().loop();
        progressAtNanos = loop.nanos();
        intake.addListener((block, origin) -> progressAtNanos = loop.nanos());
        loop.repeat(TICK, TICK, () -> tick(leader.get()));
    }

    void setLeading(boolean now) {
        leading = now;
        apply();
    }

    List<String> warnings() {
        return stranded && !mayPull
                ? List.of("no member has block " + intake.next()
                        + " any more, and this node is set never to pull from ordering. "
                        + "Set peer.gossip.useLeaderElection, or join it anew with a later config block")
                : List.of();
    }

    private void tick(Optional<Peer> leader) {
        long next = intake.next();
        // If there is a leader, only the leader's report of what it has pruned counts. Otherwise
        // one lying peer could make its whole organisation pull from the orderers.
        boolean belowWindow = leader.map(peer -> Stream.ofNullable(view.get(peer.id())))
                .orElseGet(() -> view.orgPeers().stream())
                .anyMatch(entry -> entry.first() > next);
        boolean now = belowWindow
                && (stranded
                        || links.runtime().loop().hasPassed(CLAIM_GRACE, progressAtNanos)
                        || view.members().stream().noneMatch(entry -> entry.active() && entry.has(next)));
        if (now != stranded) {
            stranded = now;
            if (now && mayPull && !leading) {
                log.info(
                        "Channel {}: no member brings block {}, so it is fetched from ordering", links.channel(), next);
            }
            warnings().forEach(warning -> log.warn("Channel {}: {}.", links.channel(), warning));
            apply();
        }
    }

    private void apply() {
        setPulling.accept(leading || (stranded && mayPull));
    }
}
