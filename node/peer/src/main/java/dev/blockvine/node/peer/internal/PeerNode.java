package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.BroadcastHandler;
import dev.blockvine.bridge.internal.BroadcastRelay;
import dev.blockvine.bridge.internal.BroadcastService;
import dev.blockvine.bridge.internal.ConnectionPool;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.channel.internal.StoredChannels;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.Discovery;
import dev.blockvine.node.common.internal.NodeCore;
import dev.blockvine.node.common.internal.StatusService;
import dev.blockvine.node.peer.internal.sidecar.SidecarRoutes;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.pull.internal.IdentityPull;
import dev.blockvine.replication.internal.SnapshotService;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A gossip node: it keeps its channels' ledgers current, passes blocks on, and serves them. */
public final class PeerNode implements NodeCore {
    private static final Logger log = LoggerFactory.getLogger(PeerNode.class);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final PeerSettings settings;
    private final StoredChannels stored;
    private final Gossip gossip;
    private final Discovery discovery;

    private final ChannelMembership membership;
    private final BroadcastRelay ordering;
    private final SidecarRoutes routes;
    private final PeerChannels channels;

    /**
     * Opens the ledgers, which waits on the disk.
     *
     * @param joins checked config blocks; one that has been joined before changes nothing
     */
    public PeerNode(
            NodeRuntime runtime, Trust trust, SigningIdentity signer, PeerSettings settings, List<LedgerBlock> joins) {
        this(runtime, trust, signer, settings, joins, StoreOpener.windowed(runtime.disk(), settings.storage()));
    }

    public PeerNode(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            PeerSettings settings,
            List<LedgerBlock> joins,
            StoreOpener stores) {
        this(
                runtime,
                trust,
                signer,
                settings,
                StoredChannels.open(runtime, settings.storage(), trust, stores, joins),
                null);
        if (stored.opened().isEmpty() && stored.brokenStatuses().isEmpty()) {
            log.warn("This peer has joined no channel. Start it with --join and a config block.");
        }
    }

    /**
     * A peer that runs only the channels that it is told to {@linkplain PeerChannels#join join}. It waits on the disk.
     *
     * @param source where new blocks come from; null for the orderers
     */
    public static PeerNode withoutChannels(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            PeerSettings settings,
            StoreOpener stores,
            SourceFeed.@Nullable Source source) {
        return new PeerNode(
                runtime,
                trust,
                signer,
                settings,
                StoredChannels.none(runtime, settings.storage(), trust, stores),
                source);
    }

    private PeerNode(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            PeerSettings settings,
            StoredChannels stored,
            SourceFeed.@Nullable Source source) {
        this.runtime = runtime;
        this.trust = trust;
        this.settings = settings;
        this.stored = stored;
        NetworkMember.Software software =
                settings.relay() ? NetworkMember.Software.BLOCKVINE_RELAY : NetworkMember.Software.BLOCKVINE_CLASSIC;
        this.gossip = new Gossip(
                runtime,
                trust,
                signer,
                settings.internal(),
                settings.external(),
                software,
                settings.protocols().links(),
                Incarnation.next(
                        runtime.disk(),
                        settings.storage().folder(),
                        runtime.loop().now()));
        this.discovery = new Discovery(gossip, settings.protocols().membership());
        this.membership = new ChannelMembership(
                gossip, discovery.aliveMembers(), settings.protocols().membership());
        ConnectionPool calls = new ConnectionPool(runtime);
        this.channels = new PeerChannels(
                runtime,
                trust,
                stored,
                new PeerChannel.PeerContext(settings, gossip, discovery, membership, calls, source));
        this.ordering = new BroadcastRelay(runtime, calls, settings.protocols().feed(), channels::get);
        this.routes = new SidecarRoutes(
                runtime,
                new SidecarRoutes.Settings(
                        settings.listen().host(),
                        settings.fabric().routes(),
                        settings.timeWindow(),
                        settings.protocols().feed()),
                calls,
                channels::get,
                channels::configs);
    }

    @Override
    public void start() {
        stored.reportBroken();
        Map<String, Consumer<MessageStream>> methods = new LinkedHashMap<>(gossip.methods());
        for (DeliverKind kind : DeliverKind.values()) {
            methods.put(kind.method(), new DeliverService(runtime, kind, channels::get, settings.timeWindow())::accept);
        }
        methods.put(Methods.BROADCAST, new BroadcastService(runtime, ordering)::accept);
        methods.put(Methods.SNAPSHOTS, new SnapshotService(runtime, settings.timeWindow(), channels::get)::accept);
        methods.put(
                Methods.STATUS,
                new StatusService(
                                runtime,
                                trust,
                                gossip.signer().msp(),
                                settings.timeWindow(),
                                this::status,
                                channels::configs)::accept);
        runtime.network()
                .trustClients(ChannelConfig.tlsAuthoritiesOf(
                        stored.opened().stream().map(channel -> channel.tip().config())));
        runtime.network().listen(settings.listen(), methods);
        routes.listen();
        log.info(
                "Peer {} listens on {} as {}",
                Text.safe(settings.name()),
                settings.listen(),
                gossip.self().peer());

        gossip.start();
        discovery.start();
        new IdentityPull(gossip, discovery.aliveMembers(), settings.protocols().pull()).start();
        membership.start();
        channels.start();
    }

    public PeerChannels channels() {
        return channels;
    }

    /** Takes transactions to the orderers of their channels. */
    public BroadcastHandler ordering() {
        return ordering;
    }

    public Peer self() {
        return gossip.self().peer();
    }

    /** Null unless the node has started and is on that channel. */
    public @Nullable PeerChannel channel(String name) {
        return channels.get(name);
    }

    /** How many gossip connections it has, in both dialects. */
    public int links() {
        return gossip.classic().size() + gossip.relay().size();
    }

    /** Of the blocks between arrival and disk, on all channels. */
    public long bufferedBytes() {
        return channels.bufferedBytes();
    }

    /** Of what waits to be sent, on all links. */
    public long queuedBytes() {
        return gossip.queuedBytes();
    }

    public AliveMembers aliveMembers() {
        return discovery.aliveMembers();
    }

    @Override
    public NodeStatus status() {
        return StatusService.describe(settings.name(), gossip.signer(), runtime.refusals())
                .addAllChannels(channels.statuses())
                .addAllChannels(stored.brokenStatuses())
                .addAllWarnings(routes.warnings())
                .build();
    }

    @Override
    public void handOver(Runnable onDone) {
        Set<String> led = channels.statuses().stream()
                .filter(channel -> channel.getLeading() && channel.getMembersCount() > 0)
                .map(ChannelStatus::getName)
                .collect(Collectors.toCollection(TreeSet::new));
        NodeCore.forAll(led, channels::leave, onDone);
    }

    @Override
    public void close() {
        stored.close();
    }
}
