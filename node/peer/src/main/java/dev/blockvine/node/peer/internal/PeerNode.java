package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.BroadcastHandler;
import dev.blockvine.bridge.internal.BroadcastRelay;
import dev.blockvine.bridge.internal.BroadcastService;
import dev.blockvine.bridge.internal.ConnectionPool;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.channel.internal.ChannelFiles;
import dev.blockvine.channel.internal.NodeChannels;
import dev.blockvine.channel.internal.StoreOpener;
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
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A peer, which keeps its channels' ledgers current by gossip, forwards blocks to other peers, and serves them to
 * clients.
 */
public final class PeerNode implements NodeCore {
    private static final Logger log = LoggerFactory.getLogger(PeerNode.class);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final PeerSettings settings;
    private final NodeChannels<PeerChannel> owners;

    /**
     * The ledgers that were opened when the node was created, by channel name. {@link #start} hands them to their
     * {@code ChannelOwner}s and empties this map.
     */
    private final Map<String, ChannelFiles.Opened> opened;

    private final Gossip gossip;
    private final Discovery discovery;

    private final ChannelMembership membership;
    private final BroadcastRelay ordering;
    private final SidecarRoutes routes;
    private final PeerChannels channels;

    private PeerNode(
            NodeRuntime runtime,
            Trust trust,
            PeerContext context,
            NodeChannels<PeerChannel> owners,
            Map<String, ChannelFiles.Opened> opened) {
        this.runtime = runtime;
        this.trust = trust;
        this.settings = context.settings();
        this.owners = owners;
        this.opened = new TreeMap<>(opened);
        this.gossip = context.gossip();
        this.discovery = context.discovery();
        this.membership = context.membership();
        this.channels = new PeerChannels(runtime, trust, owners, context);
        this.ordering = new BroadcastRelay(
                runtime, context.calls(), settings.protocols().feed(), owners::get);
        this.routes = new SidecarRoutes(
                runtime,
                new SidecarRoutes.Settings(
                        settings.listen().host(),
                        settings.fabric().routes(),
                        settings.timeWindow(),
                        settings.protocols().feed()),
                context.calls(),
                owners::get,
                channels::configs);
    }

    /**
     * Opens the ledgers, which waits on the disk, and returns a peer that has not started.
     *
     * @param joins the checked config blocks of the channels to join. Passing the same block again on a later start
     *     changes nothing
     */
    public static PeerNode open(
            NodeRuntime runtime, Trust trust, SigningIdentity signer, PeerSettings settings, List<LedgerBlock> joins) {
        return open(runtime, trust, signer, settings, joins, StoreOpener.windowed(runtime.disk(), settings.storage()));
    }

    /** Opens a peer whose ledgers are in the stores that {@code stores} opens. */
    public static PeerNode open(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            PeerSettings settings,
            List<LedgerBlock> joins,
            StoreOpener stores) {
        NodeChannels<PeerChannel> owners =
                new NodeChannels<>(runtime, settings.storage(), trust, stores, settings.blockBufferBytes());
        Map<String, ChannelFiles.Opened> opened = owners.openAll(joins);
        if (owners.isEmpty()) {
            log.warn("This peer has joined no channel. Start it with --join and a config block.");
        }
        return new PeerNode(runtime, trust, contextOf(runtime, trust, signer, settings, null), owners, opened);
    }

    /**
     * Returns a peer that runs only the channels that it is told to {@linkplain PeerChannels#join join}. This waits on
     * the disk.
     *
     * @param source user code that supplies new blocks, or null if blocks come from the orderers
     */
    public static PeerNode withoutChannels(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            PeerSettings settings,
            StoreOpener stores,
            SourceFeed.@Nullable Source source) {
        NodeChannels<PeerChannel> owners =
                new NodeChannels<>(runtime, settings.storage(), trust, stores, settings.blockBufferBytes());
        owners.createFolder();
        return new PeerNode(runtime, trust, contextOf(runtime, trust, signer, settings, source), owners, Map.of());
    }

    /**
     * Creates the objects that the channels share. This waits on the disk, because it saves the time of this start (see
     * {@link Incarnation}).
     */
    private static PeerContext contextOf(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            PeerSettings settings,
            SourceFeed.@Nullable Source source) {
        Gossip gossip = new Gossip(
                runtime,
                trust,
                signer,
                settings.internal(),
                settings.external(),
                settings.relay() ? NetworkMember.Software.BLOCKVINE_RELAY : NetworkMember.Software.BLOCKVINE_CLASSIC,
                settings.protocols().links(),
                Incarnation.next(
                        runtime.disk(),
                        settings.storage().folder(),
                        runtime.loop().now()));
        Discovery discovery = new Discovery(gossip, settings.protocols().membership());
        ChannelMembership membership = new ChannelMembership(
                gossip, discovery.aliveMembers(), settings.protocols().membership());
        return new PeerContext(settings, gossip, discovery, membership, new ConnectionPool(runtime), source);
    }

    @Override
    public void start() {
        runtime.loop().checkOnLoop();
        owners.reportUnopened();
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
                        opened.values().stream().map(channel -> channel.tip().config())));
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
        channels.start(opened);
        opened.clear();
    }

    public PeerChannels channels() {
        return channels;
    }

    /** Returns the handler that forwards transactions to the orderers of their channels. */
    public BroadcastHandler ordering() {
        return ordering;
    }

    public Peer self() {
        return gossip.self().peer();
    }

    /** Returns the channel, or null if the node has not started or is not on that channel. */
    public @Nullable PeerChannel channel(String name) {
        return channels.get(name);
    }

    /**
     * Returns the number of connections to other peers, counting both those of Fabric's gossip protocol and those of
     * Blockvine's relay protocol.
     */
    public int links() {
        return gossip.classic().size() + gossip.relay().size();
    }

    /** Returns the total size of the blocks, on all channels, that have arrived and are not yet on disk. */
    public long bufferedBytes() {
        return owners.bufferedBytes();
    }

    /** Returns the total size of the messages that wait to be sent, on all links. */
    public long queuedBytes() {
        return gossip.queuedBytes();
    }

    public AliveMembers aliveMembers() {
        return discovery.aliveMembers();
    }

    @Override
    public NodeStatus status() {
        return StatusService.describe(settings.name(), gossip.signer(), runtime)
                .addAllChannels(owners.statuses())
                .addAllWarnings(routes.warnings())
                .build();
    }

    @Override
    public void handOver(Runnable onDone) {
        Set<String> led = owners.statuses().stream()
                .filter(channel -> channel.getLeading() && channel.getMembersCount() > 0)
                .map(ChannelStatus::getName)
                .collect(Collectors.toCollection(TreeSet::new));
        NodeCore.forAll(led, channels::leave, onDone);
    }

    @Override
    public void close() {
        owners.close();
    }
}
