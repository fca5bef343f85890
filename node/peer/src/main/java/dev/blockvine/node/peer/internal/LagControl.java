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
 * Tells a peer's {@link LagWatch} whose height claims count, and acts on its verdicts by leaving a slow source or
 * deposing a slow leader.
 */
final class LagControl implements LagWatch.Host<LagControl.Claimant> {
    private static final Duration ORDERING_GRACE = ofSeconds(5);

    /**
     * The grace before ordering is asked for a block while blocks keep arriving. It is longer, because the leader may
     * itself be catching up.
     */
    private static final Duration ORDERING_GRACE_WHILE_GROWING = ofSeconds(15);

    /** The grace before ordering is asked for a block by a node that started behind and is gaining. */
    private static final Duration ORDERING_GRACE_WHILE_CATCHING_UP = Duration.ofMinutes(2);

    /**
     * How often an organisation as a whole asks ordering for its height. The peers that are neither leader nor deputy
     * share these audits.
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
     * How many blocks ordering was ahead at the last audit. The next two fields say whether that deficit is shrinking,
     * and whether this node has ever been level with ordering.
     */
    private long lastDeficit;

    private boolean isGaining;
    private boolean hasCaughtUp;

    /** A member or an orderer that claims to have blocks. */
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

    /** The protocols that this class controls. They report to it, and are therefore created after it. */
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
     * Handles the result of an audit. The leader should supply every block that ordering has, so its height is taken to
     * be ordering's. It is then asked first, and is not blamed for a slow node between it and this node.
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
     * Handles a report that the orderer from which this leader pulls is withholding a block. If bytes are still
     * arriving from that orderer, the link may just be slow, and only a race can tell.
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
     * Returns the time between this node's audits of ordering's height, or empty while it leads or is halted. The
     * leader and both deputies may be Byzantine, so every other peer audits too.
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
        // The relay parent claims each block first and is the least likely to help, so it gets
        // twice the grace. The leader has to be asked before ordering is.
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
     * Leaves the slow sources, and deposes the leader if it has held blocks back. That is proven if ordering had to
     * supply a block in its place, or if the leader's Deliver service was faster than its own pushes. A leader that is
     * working off a backlog is merely slower than ordering, and stays.
     */
    @Override
    public void onOutpaced(Claimant by, Duration overdue, boolean isQuickest) {
        boolean byOrdering = by instanceof OrdererClaimant;
        // On a busy link a claimant may win a race by chance. So a source that still supplies
        // blocks is left only for one that is measurably faster.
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
