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

/** Tells a peer's {@link LagWatch} whose claims count, and acts on its verdicts: a slow source is left, and a slow leader deposed. */
final class LagControl implements LagWatch.Host<LagControl.Claimant> {
    private static final Duration ORDERING_GRACE = ofSeconds(5);

    /** While blocks keep coming, the leader may be catching up itself. */
    private static final Duration ORDERING_GRACE_WHILE_GROWING = ofSeconds(15);

    /** A node that has started behind and is gaining leaves ordering alone for this long. */
    private static final Duration ORDERING_GRACE_FOR_NEWCOMER = Duration.ofMinutes(2);

    /** The followers that are no deputies share the audit, so that an organisation asks once in about this time. */
    private static final Duration SHARED_AUDIT_INTERVAL = ofSeconds(2);

    private static final Duration SHORTEST_SHARED_INTERVAL = ofSeconds(15);
    private static final Duration DISK_PATIENCE = Duration.ofMillis(250);

    private final ChannelLinks links;
    private final ChannelView view;
    private final Ledger ledger;
    private final MemberAddresses addresses;

    private final OrdererFeed feed;
    private final CatchUp catchUp;
    private final CommitPath commits;
    private final EventLoop loop;
    private final FastestTransfer busiest;
    private final LagWatch<Claimant> watch;
    private @Nullable Controlled controlled;
    private long feedBytes;
    private long feedBytesAtAccusation;
    private long grownAtNanos;

    /** By the audit's answers: how far ordering was ahead, whether that has shrunk, and whether it has ever been level. */
    private long lastDeficit;

    private boolean isGaining;
    private boolean hasCaughtUp;

    /** Someone who claims to have blocks. */
    sealed interface Claimant {}

    private record OfMember(Peer peer) implements Claimant {
        @Override
        public String toString() {
            return peer.toString();
        }
    }

    private record OfOrdering(OrderingConfig.Address address) implements Claimant {
        @Override
        public String toString() {
            return address.endpoint().toString();
        }
    }

    /** The protocols that report to this class, and are therefore made after it. */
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
        this.busiest = new FastestTransfer(links.gossip());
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
            watch.onClaim(new OfMember(member), height);
        }
    }

    /** What ordering has, the leader owes. So it is asked first, and is not blamed for a slow node between it and this one. */
    void onOrderingHeight(OrderingConfig.Address orderer, long height) {
        election().leader().ifPresent(leader -> onClaim(leader, height));
        long deficit = height - commits.next();
        hasCaughtUp |= deficit <= 1;
        isGaining = deficit > 0 && (deficit < lastDeficit || (!hasCaughtUp && lastDeficit == 0));
        lastDeficit = deficit;
        watch.onProof(new OfOrdering(orderer), height, Duration.ZERO);
    }

    /** This node leads, and its orderer is late. If a block is arriving, only a race can tell whether it is the link that is slow. */
    void onWithheld(OrderingConfig.Address witness, long number, String why) {
        long before = feedBytesAtAccusation;
        feedBytesAtAccusation = feed.bulkBytes();
        if (feedBytesAtAccusation > before) {
            watch.onProof(new OfOrdering(witness), number + 1, ORDERING_GRACE_WHILE_GROWING);
        } else {
            feed.moveOn(why);
        }
    }

    /** Between this node's questions to ordering; empty while it leads. The leader and both deputies may be false, so all followers ask. */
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
        if (claimant instanceof OfOrdering ordering) {
            return Optional.of(ordering.address)
                    .filter(addresses.orderers().get()::contains)
                    .map(address -> new PrunedBlockReader.Source(address, Methods.ORDERER_DELIVER));
        }
        return Optional.ofNullable(view.get(((OfMember) claimant).peer.id()))
                .filter(entry -> entry.active() && entry.first() <= number)
                .flatMap(addresses::sourceAt);
    }

    @Override
    public int rankOf(Claimant claimant) {
        if (claimant instanceof OfMember member) {
            return links.gossip().isOrgPeer(member.peer) ? 0 : 1;
        }
        return 2;
    }

    @Override
    public Duration graceOf(Claimant claimant) {
        // The parent claims each block first, and is the least likely to help. A leader has to be asked before ordering
        // is.
        Duration grace = claimant instanceof OfMember member
                ? Race.GRACE.multipliedBy(isParentOnly(member.peer) ? 2 : 1)
                : Durations.max(
                        election().isLeading() ? Duration.ZERO : election().allowedDelay(), orderingGrace());
        return grace.plus(links.gossip().localHealth().lost());
    }

    @Override
    public long takeBusiestBytes() {
        long before = feedBytes;
        feedBytes = feed.bulkBytes();
        return Math.max(busiest.takeBytes(), feedBytes - before);
    }

    @Override
    public long blockBytesReceived() {
        return commits.bytesReceived();
    }

    @Override
    public boolean isHeldUp() {
        return ledger.fault().isPresent() || ledger.writingFor().compareTo(DISK_PATIENCE) >= 0;
    }

    private boolean isParentOnly(Peer member) {
        return tree().parent().equals(Optional.of(member))
                && !election().leader().equals(Optional.of(member));
    }

    private Duration orderingGrace() {
        if (!isGrowing()) {
            return ORDERING_GRACE;
        }
        return isGaining && !hasCaughtUp ? ORDERING_GRACE_FOR_NEWCOMER : ORDERING_GRACE_WHILE_GROWING;
    }

    /** True if sources other than the watch have lately brought a block. */
    private boolean isGrowing() {
        return !loop.hasPassed(ORDERING_GRACE, grownAtNanos);
    }

    /**
     * A leader is false if ordering has had to step in for it, or if it has beaten itself: by Deliver, against its own pushes. One that
     * is working off a backlog is only slower than ordering.
     */
    @Override
    public void onOutpaced(Claimant by, Duration overdue, boolean isQuickest) {
        boolean byOrdering = by instanceof OfOrdering;
        // On a busy link a runner may be first by chance, so a source that still brings blocks is left only for a
        // quicker one.
        if (!isQuickest && !byOrdering && !loop.hasPassed(Race.GRACE, grownAtNanos)) {
            return;
        }
        List<Peer> slow = Stream.concat(tree().onOutpaced().stream(), catchUp.onOutpaced().stream())
                .toList();
        feed.moveOn(by + " brings its blocks sooner");
        Peer leader = election().leader().orElse(null);
        if (leader != null
                && !(isGaining && isGrowing())
                && (byOrdering || (isQuickest && by.equals(new OfMember(leader)) && slow.contains(leader)))
                && election()
                        .deposeIfHeard(
                                overdue, "it has held back blocks that " + by + " had " + overdue.toSeconds() + "s ago")
                && byOrdering) {
            election().takeOver();
        }
    }
}
