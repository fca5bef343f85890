package dev.blockvine.node.peer.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.bridge.internal.BlockFeed;
import dev.blockvine.bridge.internal.BlockRepairer;
import dev.blockvine.bridge.internal.CensorshipMonitor;
import dev.blockvine.bridge.internal.ConnectionPool;
import dev.blockvine.bridge.internal.HeightQuery;
import dev.blockvine.bridge.internal.LeaderAudit;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.PrunedBlockReader;
import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.channel.internal.ChannelOwner;
import dev.blockvine.channel.internal.ChannelProtocols;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.election.internal.Election;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.election.internal.LeaderDuty;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.Discovery;
import dev.blockvine.membership.internal.StateInfoProperties;
import dev.blockvine.node.peer.internal.sidecar.AttachedPeers;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.pull.internal.BlockPull;
import dev.blockvine.relay.internal.ClassicPush;
import dev.blockvine.relay.internal.FabricFeeds;
import dev.blockvine.relay.internal.GapCloser;
import dev.blockvine.relay.internal.RelayTree;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.replication.internal.SnapshotService;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.sync.internal.CatchUp;
import dev.blockvine.sync.internal.NoPrivateData;
import dev.blockvine.sync.internal.RangeServer;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Identity;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Wires the protocols of one channel to its commit path and to each other. */
public final class PeerChannel implements ChannelProtocols, ServedChannel, SnapshotService.Channel {
    /** A large block takes this long down a tree of slow links, and fetching it meanwhile would bring a second copy. */
    private static final Duration SOURCE_GRACE = ofSeconds(3);

    /** How long the protocols run on after the node has said that it leaves, so that the news gets out. */
    private static final Duration FAREWELL = ofMillis(500);

    private final ChannelOwner<PeerChannel> owner;
    private final ChannelLinks links;
    private final ChannelView view;
    private final Ledger ledger;
    private final CommitPath commits;
    private final AliveMembers roster;
    private final PeerSettings.Protocols settings;
    private final BlockFeed feed;
    private final ApplicationServices guests;
    private final ChannelMembership membership;
    private boolean leaving;
    private final CensorshipMonitor watch;
    private final Election election;
    private final CatchUp catchUp;
    private final RelayTree tree;
    private final AttachedPeers attachment;
    private final LagControl lag;
    private final LeaderAudit audit;
    private final PrunedBlockReader history;
    private final BlockRepairer mender;
    private final SyncStatus lateness;
    private final FabricFeeds fabricFeeds;
    private final FeedSwitch feedSwitch;
    private final GapCloser gaps = new GapCloser() {
        @Override
        public void onAhead(Peer peer, long height, boolean now) {
            catchUp.onAhead(peer, height, now);
        }

        @Override
        public boolean isBusy() {
            return catchUp.isBusy();
        }
    };

    PeerChannel(
            ChannelOwner<PeerChannel> owner,
            ChannelLinks links,
            PeerContext node,
            ApplicationRunner.@Nullable Plan application) {
        this.owner = owner;
        Ledger ledger = owner.ledger();
        CommitPath commits = owner.commits();
        PeerSettings peer = node.settings();
        Discovery discovery = node.discovery();
        ConnectionPool calls = node.calls();
        boolean usesOrderers = node.source() == null;
        this.membership = node.membership();
        this.attachment = new AttachedPeers(links, peer.fabric(), commits::config);
        this.links = links;
        this.view = membership.join(links, () -> advert(peer.fabric().fullMember()));
        this.ledger = ledger;
        this.commits = commits;
        this.roster = discovery.aliveMembers();
        this.settings = peer.protocols();
        Supplier<List<OrderingConfig.Address>> orderers = () -> settings.feed().orderersOf(commits.config());
        OrdererFeed ordererFeed = new OrdererFeed(
                links.runtime(),
                links.gossip().signer(),
                links.channel(),
                commits,
                settings.feed().connectTimeout(),
                orderers);
        this.feed = node.source() == null
                ? ordererFeed
                : new SourceFeed(links.runtime(), links.channel(), commits, node.source());
        this.election = new Election(
                links, view, settings.election(), new Duty(), discovery::isFirstContactPending, attachment::voter);
        MemberAddresses addresses = new MemberAddresses(links, view, commits::config, orderers);
        this.history = new PrunedBlockReader(
                owner.readerScope(), links.gossip().signer(), ledger, commits::config, addresses::sourcesOf);
        this.mender =
                new BlockRepairer(links.runtime(), links.gossip().signer(), ledger, commits::tip, addresses::sourcesOf);
        HeightQuery heights = new HeightQuery(links.runtime(), links.gossip().signer(), calls);
        this.fabricFeeds =
                new FabricFeeds(links, view, commits, settings.pull().blocksOnOffer(), new FabricFeeds.Host() {
                    @Override
                    public boolean feedsFabric() {
                        return attachment.feedsFabric();
                    }

                    @Override
                    public boolean isFedOtherwise(Peer peer) {
                        return attachment.isAttached(peer);
                    }

                    @Override
                    public Optional<Peer> leader() {
                        return election.leader();
                    }

                    @Override
                    public BlockCursor cursor() {
                        return history.ownCursor();
                    }

                    @Override
                    public void askHeight(NetworkMember member, Consumer<OptionalLong> onAnswer) {
                        addresses
                                .of(member)
                                .ifPresentOrElse(
                                        address -> heights.ask(address, links.channel(), onAnswer),
                                        () -> onAnswer.accept(OptionalLong.empty()));
                    }
                });
        this.tree = new RelayTree(links, view, ledger, commits, gaps, new RelayHost());
        this.lag =
                new LagControl(addresses, commits, ledger, election, ordererFeed, tree::parent, this::leaveSlowSources);
        this.watch = new CensorshipMonitor(
                links.runtime(), links.gossip().signer(), commits::tip, commits, orderers, lag::onWithheld);
        this.feedSwitch =
                new FeedSwitch(links, view, commits, settings.election().mode(), election::leader, running -> {
                    feed.setRunning(running);
                    watch.setRunning(running && usesOrderers);
                });
        boolean audits = usesOrderers && settings.election().mode() == ElectionSettings.Mode.ELECTED;
        this.audit = new LeaderAudit(
                links.runtime(),
                links.gossip().signer(),
                calls,
                commits::tip,
                orderers,
                () -> audits ? lag.auditInterval() : Optional.empty(),
                lag::onOrderingHeight);
        this.catchUp = new CatchUp(links, view, commits, settings.sync(), this::isWorthWaiting);
        this.lateness = new SyncStatus(links.runtime().loop(), view, commits, feed);
        this.guests = new ApplicationServices(owner, links, view, history, peer, application);
    }

    private StateInfoProperties advert(boolean fullMember) {
        return new StateInfoProperties(
                ledger.height(),
                fullMember && !leaving,
                ChannelInfo.newBuilder()
                        .setFirstBlock(ledger.first())
                        .setFeedsFabric(attachment.feedsFabric())
                        .setLeading(election.isLeading())
                        .setStandsBack(election.standsBack())
                        .setLeft(leaving)
                        .build());
    }

    private boolean isWorthWaiting(Duration stalledFor) {
        boolean hasSource = tree.parent().isPresent() || feed.source().isPresent();
        return tree.isExpectingBlock() || (hasSource && stalledFor.compareTo(SOURCE_GRACE) < 0);
    }

    private List<Peer> leaveSlowSources() {
        return Stream.concat(tree.onOutpaced().stream(), catchUp.onOutpaced().stream())
                .toList();
    }

    @Override
    public void start() {
        feed.start();
        watch.start();
        // Listeners hear of a block in this order, and the tree is where every microsecond counts.
        if (links.gossip().self().speaksRelay()) {
            tree.start();
        }
        new ClassicPush(links, view, commits, gaps, settings.push()).start();
        fabricFeeds.start();
        new BlockPull(links, view, ledger, commits, settings.pull(), fabricFeeds::offerLimit, catchUp::isBusy).start();
        new RangeServer(links, ledger, settings.sync(), history::cursor).start();
        new NoPrivateData(links).start();
        catchUp.start();
        feedSwitch.start();
        lag.start();
        audit.start();
        mender.start();
        lateness.start();
        attachment.start(commits, view);
        guests.start();
        election.start();
    }

    @Override
    public Duration onStopping() {
        leaving = true;
        membership.publish(links.channel());
        return FAREWELL;
    }

    public ChannelOwner<PeerChannel> owner() {
        return owner;
    }

    public ChannelLinks links() {
        return links;
    }

    public BlockIntake intake() {
        return commits;
    }

    public ApplicationServices applications() {
        return guests;
    }

    @Override
    public Optional<ApplicationRunner> replica() {
        return guests.replica();
    }

    /** Of this node's organisation, which may be this node. */
    public Optional<Peer> leader() {
        return isLeading() ? Optional.of(links.gossip().self().peer()) : election.leader();
    }

    @Override
    public ChannelConfig config() {
        return commits.config();
    }

    @Override
    public Ledger ledger() {
        return ledger;
    }

    @Override
    public boolean isHalted() {
        return commits.isHalted();
    }

    @Override
    public BlockCursor cursor(long last) {
        return history.cursor(last);
    }

    @Override
    public boolean onFollower(Identity reader) {
        attachment.onFollower(reader);
        return true;
    }

    public boolean isLeading() {
        return election.isLeading() && !links.runtime().isClosed();
    }

    public ChannelView view() {
        return view;
    }

    public ChannelStatus status() {
        return owner.status();
    }

    @Override
    public void describe(ChannelStatus.Builder status) {
        status.setRole("peer")
                .setLeading(election.isLeading())
                .setSource(source())
                .addAllWarnings(commits.config().warnings())
                .addAllWarnings(attachment.warnings())
                .addAllWarnings(fabricFeeds.warnings())
                .addAllWarnings(feedSwitch.warnings())
                .addAllWarnings(mender.warnings())
                .setBlockBytesReceived(commits.bytesReceived() + tree.wastedBytes())
                .setBlockBytesCommitted(commits.bytesCommitted());

        guests.describe(status);
        if (election.isLeading()) {
            status.setLeader(String.valueOf(links.gossip().self().address()));
        }
        election.leader().ifPresent(leader -> status.setLeader(addressOf(leader)));
        for (ChannelView.Entry entry : view.members()) {
            status.addMembersBuilder()
                    .setEndpoint(addressOf(entry.peer()))
                    .setMspId(entry.peer().org())
                    .setPkiId(entry.peer().id().bytes())
                    .setHeight(entry.height())
                    .setRelay(entry.member().speaksRelay())
                    .setFabric(entry.isFabric());
        }
        tree.followers().forEach(follower -> status.addFollowers(addressOf(follower)));
        lateness.describe(status);
    }

    private String source() {
        return feed.source()
                .map(orderer -> "ordering " + orderer)
                .or(() -> tree.parent().map(parent -> "relay " + addressOf(parent)))
                .or(() -> commits.lastOrigin()
                        .filter(origin -> origin.sender() instanceof Peer)
                        .map(origin ->
                                origin.route().name().toLowerCase(Locale.ROOT).replace('_', '-') + " "
                                        + addressOf((Peer) origin.sender())))
                .orElse("");
    }

    private String addressOf(Peer peer) {
        NetworkMember member = roster.alive(peer.id());
        return member == null || member.address() == null
                ? peer.toString()
                : member.address().toString();
    }

    private final class RelayHost implements RelayTree.Host {
        @Override
        public ChainTip tip() {
            return commits.tip();
        }

        @Override
        public ByteBudget budget() {
            return commits.budget();
        }

        @Override
        public boolean pullsFromOrdering() {
            return feed.source().isPresent();
        }

        @Override
        public Optional<Peer> leader() {
            return election.leader();
        }

        @Override
        public void onClaim(Peer from, long height) {
            lag.onClaim(from, height);
        }

        @Override
        public void onFalseManifest(Peer signer, long number) {
            election.depose(signer, "it signed a false manifest of block " + number);
        }
    }

    private final class Duty implements LeaderDuty {
        @Override
        public void setLeading(boolean leading) {
            feedSwitch.setLeading(leading);
            guests.onElection();
        }

        @Override
        public Duration failingFor() {
            return feed.failingFor();
        }

        @Override
        public long height() {
            return commits.next();
        }
    }
}
