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
 * Decides when this node pulls blocks from ordering: while it leads, and while it is stranded. A node is stranded if
 * the peers that it would get blocks from have pruned its next block, and no other member supplies that block.
 */
final class FeedSwitch {
    private static final Logger log = LoggerFactory.getLogger(FeedSwitch.class);
    private static final Duration TICK = ofSeconds(1);

    /** How long a member that claims to have the next block is given to supply it. */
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

    /** @param leader gives the organisation's leader, unless that is this node */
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
        // If there is a leader, only its claim counts. Otherwise any peer of the organisation could
        // send all the others to the orderers.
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
