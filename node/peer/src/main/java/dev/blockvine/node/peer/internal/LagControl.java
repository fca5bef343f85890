package dev.blockvine.node.peer.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.bridge.internal.LagWatch;
import dev.blockvine.bridge.internal.LeaderAudit;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.PrunedBlockReader;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.election.internal.Election;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.FastestTransfer;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.relay.internal.RelayTree;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Race;
import dev.blockvine.sync.internal.CatchUp;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Connects a peer to its {@link LagWatch}, which fetches an overdue block from nodes that claim to have it. This class
 * tells the watch which nodes to ask and how long to wait first. When such a node beats the peer's usual source, this
 * class leaves the slow source, and may depose the organisation's leader.
 */
final class LagControl implements LagWatch.Host<LagControl.Claimant> {
    private static final Duration ORDERING_GRACE = ofSeconds(5);

    /**
     * How long a block may be overdue before an orderer is asked for it, while other blocks keep arriving. This is
     * longer than {@link #ORDERING_GRACE}, because the leader may itself be catching up.
     */
    private static final Duration ORDERING_GRACE_WHILE_GROWING = ofSeconds(15);

    /**
     * How long a block may be overdue before an orderer is asked for it, while this node has been behind since its
     * start and is closing the gap.
     */
    private static final Duration ORDERING_GRACE_WHILE_CATCHING_UP = Duration.ofMinutes(2);

    /**
     * How often an audit should happen among all the peers that are neither leader nor deputy (next in line to lead).
     * In an audit, a peer asks an orderer for its height. Each peer multiplies this interval by the number of peers
     * that it sees on the channel.
     */
    private static final Duration SHARED_AUDIT_INTERVAL = ofSeconds(2);

    private static final Duration SHORTEST_SHARED_INTERVAL = ofSeconds(15);
    private static final Duration DISK_TIMEOUT = Duration.ofMillis(250);

    private final ChannelLinks links;
    private final ChannelView view;
    private final Ledger ledger;
    private final MemberAddresses addresses;

    private final OrdererFeed feed;
    private final CatchUp catchUp;
    private final CommitPath commits;
    private final EventLoop loop;
    private final FastestTransfer fastestTransfer;
    private final LagWatch<Claimant> watch;
    private @Nullable Controlled controlled;
    private long feedBytes;
    private long feedBytesAtAccusation;
    private long grownAtNanos;

    /**
     * How many blocks the ordering service was ahead of this node at the last audit. The next two fields say whether
     * that gap is shrinking, and whether an audit has ever found it to be at most one block.
     */
    private long lastDeficit;

    private boolean isGaining;
    private boolean hasCaughtUp;

    /** A peer of the channel, or an orderer, that claims to have blocks which this node lacks. */
    sealed interface Claimant {}

    private record MemberClaimant(Peer peer) implements Claimant {
        @Override
        public String toString() {
            return peer.toString();
        }
    }

    private record OrdererClaimant(OrderingConfig.Address address) implements Claimant {
        @Override
        public String toString() {
            return address.endpoint().toString();
        }
    }

    /**
     * The protocols that this class controls. They need this class in their constructors, so they are created later and
     * passed to {@link #start}.
     */
    private record Controlled(Election election, RelayTree tree) {}

    LagControl(MemberAddresses addresses, CommitPath commits, Ledger ledger, OrdererFeed feed, CatchUp catchUp) {
        this.links = addresses.links();
        this.view = addresses.view();
        this.ledger = ledger;
        this.addresses = addresses;

        this.feed = feed;
        this.catchUp = catchUp;
        this.commits = commits;
        this.loop = links.runtime().loop();
        this.fastestTransfer = new FastestTransfer(links.gossip());
        this.watch = new LagWatch<>(links.runtime(), links.gossip().signer(), links.channel(), commits, this);
    }

    void start(Election election, RelayTree tree) {
        controlled = new Controlled(election, tree);
        watch.start();
        view.addHeightListener(entry -> onClaim(entry.peer(), entry.height()));
        commits.addListener((block, origin) -> {
            if (origin.route() != BlockIntake.Route.RACE) {
                grownAtNanos = loop.nanos();
            }
            feedBytesAtAccusation = feed.bulkBytes();
        });
    }

    private Election election() {
        return requireNonNull(controlled).election;
    }

    private RelayTree tree() {
        return requireNonNull(controlled).tree;
    }

    void onClaim(Peer member, long height) {
        if (height > commits.next()) {
            watch.onClaim(new MemberClaimant(member), height);
        }
    }

    /**
     * Handles the height that an orderer has reported in an audit. The leader should have every block that the orderers
     * have, so the same height is recorded as the leader's claim. The leader is then asked for a missing block before
     * any orderer is. This keeps the leader from being blamed when a peer between the leader and this node is the slow
     * one.
     */
    void onOrderingHeight(OrderingConfig.Address orderer, long height) {
        election().leader().ifPresent(leader -> onClaim(leader, height));
        long deficit = height - commits.next();
        hasCaughtUp |= deficit <= 1;
        isGaining = deficit > 0 && (deficit < lastDeficit || (!hasCaughtUp && lastDeficit == 0));
        lastDeficit = deficit;
        watch.onProof(new OrdererClaimant(orderer), height, Duration.ZERO);
    }

    /**
     * Handles a report that the orderer from which this node pulls is withholding a block. If that orderer has sent
     * bytes since the last block or report, the link may just be slow. The lag watch then finds out by fetching the
     * block from {@code otherOrderer} too. Otherwise the feed changes orderer at once.
     */
    void onWithheld(OrderingConfig.Address otherOrderer, long number, String why) {
        long before = feedBytesAtAccusation;
        feedBytesAtAccusation = feed.bulkBytes();
        if (feedBytesAtAccusation > before) {
            watch.onProof(new OrdererClaimant(otherOrderer), number + 1, ORDERING_GRACE_WHILE_GROWING);
        } else {
            feed.moveOn(why);
        }
    }

    /**
     * Returns how often this node asks an orderer for its height, to check that the leader keeps up. Returns empty
     * while this node leads or the channel is halted. The two deputies, which are next in line to lead, ask most often.
     * They may be Byzantine as well as the leader, so all other peers ask too, but less often.
     */
    Optional<Duration> auditInterval() {
        return election().isLeading() || commits.isHalted()
                ? Optional.empty()
                : Optional.of(
                        election().isDeputy()
                                ? LeaderAudit.INTERVAL
                                : Durations.max(
                                        SHORTEST_SHARED_INTERVAL, SHARED_AUDIT_INTERVAL.multipliedBy(view.size())));
    }

    @Override
    public Optional<PrunedBlockReader.Source> sourceOf(Claimant claimant, long number) {
        if (claimant instanceof OrdererClaimant ordering) {
            return Optional.of(ordering.address)
                    .filter(addresses.orderers().get()::contains)
                    .map(address -> new PrunedBlockReader.Source(address, Methods.ORDERER_DELIVER));
        }
        return Optional.ofNullable(view.get(((MemberClaimant) claimant).peer.id()))
                .filter(entry -> entry.active() && entry.first() <= number)
                .flatMap(addresses::sourceAt);
    }

    @Override
    public int rankOf(Claimant claimant) {
        if (claimant instanceof MemberClaimant member) {
            return links.gossip().isOrgPeer(member.peer) ? 0 : 1;
        }
        return 2;
    }

    @Override
    public Duration graceOf(Claimant claimant) {
        // The relay parent is the first to claim each block, but it is already the source, so asking it is the least
        // likely to help. Unless it is also the leader, it is asked only after twice the wait of other peers. The wait
        // for an orderer is longer than the wait for the leader, so that the leader is asked first.
        Duration grace = claimant instanceof MemberClaimant member
                ? Race.GRACE.multipliedBy(isParentOnly(member.peer) ? 2 : 1)
                : Durations.max(
                        election().isLeading() ? Duration.ZERO : election().allowedDelay(), orderingGrace());
        return grace.plus(links.gossip().localHealth().lost());
    }

    @Override
    public long takeBusiestBytes() {
        long before = feedBytes;
        feedBytes = feed.bulkBytes();
        return Math.max(fastestTransfer.takeBytes(), feedBytes - before);
    }

    @Override
    public long blockBytesReceived() {
        return commits.bytesReceived();
    }

    @Override
    public boolean isHeldUp() {
        return ledger.fault().isPresent() || ledger.writingFor().compareTo(DISK_TIMEOUT) >= 0;
    }

    private boolean isParentOnly(Peer member) {
        return tree().parent().equals(Optional.of(member))
                && !election().leader().equals(Optional.of(member));
    }

    private Duration orderingGrace() {
        if (!isGrowing()) {
            return ORDERING_GRACE;
        }
        return isGaining && !hasCaughtUp ? ORDERING_GRACE_WHILE_CATCHING_UP : ORDERING_GRACE_WHILE_GROWING;
    }

    /** Returns true if a source other than the lag watch has recently supplied a block. */
    private boolean isGrowing() {
        return !loop.hasPassed(ORDERING_GRACE, grownAtNanos);
    }

    /**
     * Handles the news that {@code by} has supplied a block sooner than this node's usual sources. Leaves those
     * sources, unless the win may have been chance, and deposes the leader if it has held blocks back.
     *
     * <p>The leader counts as holding blocks back if an orderer had to supply the block, or if the leader's Deliver
     * service was faster than the leader's own pushes. The leader is not deposed while blocks keep arriving and the gap
     * to the orderers shrinks, since it is then working off a backlog.
     */
    @Override
    public void onOutpaced(Claimant by, Duration overdue, boolean isQuickest) {
        boolean byOrdering = by instanceof OrdererClaimant;
        // On a busy link, a peer may beat the usual source by chance. So a source that still
        // supplies blocks is left only for an orderer, or for a peer that is measurably faster.
        if (!isQuickest && !byOrdering && !loop.hasPassed(Race.GRACE, grownAtNanos)) {
            return;
        }
        List<Peer> slow = Stream.concat(tree().onOutpaced().stream(), catchUp.onOutpaced().stream())
                .toList();
        feed.moveOn(by + " brings its blocks sooner");
        Peer leader = election().leader().orElse(null);
        if (leader != null
                && !(isGaining && isGrowing())
                && (byOrdering || (isQuickest && by.equals(new MemberClaimant(leader)) && slow.contains(leader)))
                && election()
                        .deposeIfHeard(
                                overdue, "it has held back blocks that " + by + " had " + overdue.toSeconds() + "s ago")
                && byOrdering) {
            election().takeOver();
        }
    }
}
