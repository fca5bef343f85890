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
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.StateInfoProperties;
import dev.blockvine.node.peer.internal.sidecar.AttachedPeers;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.pull.internal.BlockPull;
import dev.blockvine.relay.internal.ClassicPush;
import dev.blockvine.relay.internal.FabricFeeds;
import dev.blockvine.relay.internal.RelayTree;
import dev.blockvine.replication.internal.ApplicationRunner;
import dev.blockvine.replication.internal.SnapshotService;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.sync.internal.CatchUp;
import dev.blockvine.sync.internal.NoPrivateData;
import dev.blockvine.sync.internal.RangeServer;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Identity;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The protocols that a peer runs on one channel, wired to the channel's commit path and to each other.
 *
 * <p>The constructor creates the protocols one after another, and passes each only objects that already exist. Where
 * two protocols need each other, the earlier protocol receives the later one in {@link #start}.
 */
public final class PeerChannel implements ChannelProtocols, ServedChannel, SnapshotService.Channel {
    /**
     * How long catch-up holds back while a relay parent or an orderer may still deliver the missing block. A large
     * block can need this much time to travel down a relay tree of slow links, and fetching it meanwhile would download
     * it twice.
     */
    private static final Duration SOURCE_GRACE = ofSeconds(3);

    /**
     * How long the protocols keep running after the node has announced that it is leaving the channel, so that the
     * announcement reaches other peers.
     */
    private static final Duration FAREWELL = ofMillis(500);

    private final ChannelOwner<PeerChannel> owner;
    private final ChannelLinks links;
    private final Ledger ledger;
    private final CommitPath commits;
    private final PeerSettings settings;
    private final AliveMembers aliveMembers;
    private final ChannelMembership.Participation membership;
    private final ChannelView view;
    private final AttachedPeers attachedPeers;
    private final PrunedBlockReader prunedBlocks;
    private final BlockRepairer repairer;
    private final ApplicationServices applications;
    private final CatchUp catchUp;
    private final BlockFeed feed;
    private final LagControl lag;
    private final CensorshipMonitor censorship;
    private final FeedSwitch feedSwitch;
    private final Election election;
    private final RelayTree tree;
    private final FabricFeeds fabricFeeds;
    private final LeaderAudit audit;
    private final SyncStatus syncStatus;
    private boolean leaving;

    /** @param application the application to run on the channel, or null for none */
    PeerChannel(
            ChannelOwner<PeerChannel> owner,
            ChannelLinks links,
            PeerContext node,
            ApplicationRunner.@Nullable Plan application) {
        this.owner = owner;
        this.links = links;
        this.ledger = owner.ledger();
        this.commits = owner.commits();
        this.settings = node.settings();
        this.aliveMembers = node.discovery().aliveMembers();
        Scope scope = owner.protocolScope();
        SigningIdentity signer = links.gossip().signer();
        PeerSettings.Protocols protocols = settings.protocols();
        ConnectionPool calls = node.calls().in(scope);
        Supplier<List<OrderingConfig.Address>> orderers =
                () -> protocols.feed().orderersOf(owner.commits().config());
        SourceFeed.Source userSource = node.source();

        this.membership = node.membership().on(links);
        this.view = membership.view();
        MemberAddresses addresses = new MemberAddresses(links, view, commits::config, orderers);
        this.attachedPeers = new AttachedPeers(links, settings.fabric(), commits::config);
        this.prunedBlocks =
                new PrunedBlockReader(owner.readerScope(), signer, ledger, commits::config, addresses::sourcesOf);
        this.repairer = new BlockRepairer(scope, signer, ledger, commits::tip, addresses::sourcesOf);
        this.applications = new ApplicationServices(owner, links, view, prunedBlocks, settings, application);
        this.catchUp = new CatchUp(links, view, commits, protocols.sync());

        OrdererFeed ordererFeed = new OrdererFeed(
                scope, signer, owner.name(), commits, protocols.feed().connectTimeout(), orderers);
        this.feed = userSource == null ? ordererFeed : new SourceFeed(scope, owner.name(), commits, userSource);
        this.lag = new LagControl(addresses, commits, ledger, ordererFeed, catchUp);
        this.censorship = new CensorshipMonitor(scope, signer, commits::tip, commits, orderers, lag::onWithheld);
        Consumer<Boolean> setFeeding = feed::setRunning;
        this.feedSwitch = new FeedSwitch(
                links,
                view,
                commits,
                protocols.election().mode(),
                userSource == null ? setFeeding.andThen(censorship::setRunning) : setFeeding);
        this.election = new Election(
                links,
                view,
                protocols.election(),
                new OrderingDuty(commits, feed, feedSwitch, applications),
                node.discovery()::isFirstContactPending,
                attachedPeers::voter);

        this.tree = new RelayTree(
                links, view, ledger, commits, new CatchUpGaps(catchUp), new RelayHost(commits, feed, election, lag));
        this.fabricFeeds = new FabricFeeds(
                links,
                view,
                commits,
                protocols.pull().blocksOnOffer(),
                new FabricFeedHost(
                        attachedPeers, election, prunedBlocks, addresses, new HeightQuery(scope, signer, calls)));
        boolean audits = userSource == null && protocols.election().mode() == ElectionSettings.Mode.ELECTED;
        this.audit = new LeaderAudit(
                scope,
                signer,
                calls,
                commits::tip,
                orderers,
                audits ? lag::auditInterval : Optional::empty,
                lag::onOrderingHeight);
        this.syncStatus = new SyncStatus(scope.loop(), view, commits, feed);
    }

    @Override
    public void start() {
        PeerSettings.Protocols protocols = settings.protocols();
        membership.start(this::ownProperties);
        feed.start();
        censorship.start();
        // The commit path tells its listeners of a block in the order in which they are started
        // here. The relay tree comes before push and the Fabric feeds, because its forwarding is
        // the most urgent.
        if (links.gossip().self().speaksRelay()) {
            tree.start();
        }
        new ClassicPush(links, view, commits, new CatchUpGaps(catchUp), protocols.push()).start();
        fabricFeeds.start();
        new BlockPull(links, view, ledger, commits, protocols.pull(), fabricFeeds::offerLimit, catchUp::isBusy).start();
        new RangeServer(links, ledger, protocols.sync(), prunedBlocks::cursor).start();
        new NoPrivateData(links).start();
        catchUp.start(this::isWorthWaiting);
        feedSwitch.start(election::leader);
        lag.start(election, tree);
        audit.start();
        repairer.start();
        syncStatus.start();
        attachedPeers.start(commits, view);
        applications.start();
        election.start();
    }

    /**
     * Returns what this node says of itself in its StateInfo, the gossip message in which a peer announces its height
     * on a channel.
     */
    private StateInfoProperties ownProperties() {
        return new StateInfoProperties(
                ledger.height(),
                settings.fabric().fullMember() && !leaving,
                ChannelInfo.newBuilder()
                        .setFirstBlock(ledger.first())
                        .setFeedsFabric(attachedPeers.feedsFabric())
                        .setLeading(election.isLeading())
                        .setStandsBack(election.standsBack())
                        .setLeft(leaving)
                        .build());
    }

    private boolean isWorthWaiting(Duration stalledFor) {
        boolean hasSource = tree.parent().isPresent() || feed.source().isPresent();
        return tree.isExpectingBlock() || (hasSource && stalledFor.compareTo(SOURCE_GRACE) < 0);
    }

    @Override
    public Duration onStopping() {
        if (!owner.hasStarted()) {
            return Duration.ZERO;
        }
        leaving = true;
        election.withdraw();
        membership.publish();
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
        return applications;
    }

    @Override
    public Optional<ApplicationRunner> applicationRunner() {
        return applications.applicationRunner();
    }

    /** Returns the organisation's leader, which may be this node. */
    public Optional<Peer> leader() {
        if (links.runtime().isClosed()) {
            return Optional.empty();
        }
        return isLeading() ? Optional.of(links.gossip().self().peer()) : election.leader();
    }

    @Override
    public ChannelConfig config() {
        return commits.config();
    }

    @Override
    public void serve(MessageStream call, Runnable step) {
        owner.readerScope().serve(call, step);
    }

    @Override
    public NodeRuntime readerRuntime(NodeRuntime node) {
        return owner.readerScope();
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
        return prunedBlocks.cursor(last);
    }

    @Override
    public boolean onOpenEndedReader(Identity reader) {
        attachedPeers.onOpenEndedReader(reader);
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
                .addAllWarnings(attachedPeers.warnings())
                .addAllWarnings(fabricFeeds.warnings())
                .addAllWarnings(feedSwitch.warnings())
                .addAllWarnings(repairer.warnings())
                .setBlockBytesReceived(commits.bytesReceived() + tree.wastedBytes())
                .setBlockBytesCommitted(commits.bytesCommitted());

        applications.describe(status);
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
        tree.children().forEach(child -> status.addFollowers(addressOf(child)));
        syncStatus.describe(status);
    }

    @Override
    public void describeStopped(ChannelStatus.Builder status) {
        status.setRole("peer");
        applications.describe(status);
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
        NetworkMember member = aliveMembers.alive(peer.id());
        return member == null || member.address() == null
                ? peer.toString()
                : member.address().toString();
    }
}
