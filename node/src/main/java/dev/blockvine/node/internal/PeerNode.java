package dev.blockvine.node.internal;

import dev.blockvine.bridge.internal.BroadcastRelay;
import dev.blockvine.bridge.internal.BroadcastService;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.SharedCalls;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Member;
import dev.blockvine.gossip.internal.Roster;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.Discovery;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.pull.internal.IdentityPull;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.sync.internal.CommitPath;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A gossip node: it keeps its channels' ledgers current, passes blocks on, and serves them. */
public final class PeerNode implements Node {
    private static final Logger log = LoggerFactory.getLogger(PeerNode.class);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final PeerSettings settings;
    private final StoredChannels stored;
    private final Gossip gossip;
    private final Discovery discovery;
    private final SharedCalls calls;
    private final ByteBudget blockBudget;
    private final SidecarRoutes routes;
    private final Map<String, PeerChannel> channels = new TreeMap<>();

    /**
     * Opens the ledgers, which waits on the disk.
     *
     * @param joins checked config blocks; one that has been joined before changes nothing
     */
    public PeerNode(NodeRuntime runtime, Trust trust, Signer signer, PeerSettings settings, List<LedgerBlock> joins) {
        this(runtime, trust, signer, settings, joins, StoreOpener.windowed(runtime.disk(), settings.storage()));
    }

    public PeerNode(
            NodeRuntime runtime,
            Trust trust,
            Signer signer,
            PeerSettings settings,
            List<LedgerBlock> joins,
            StoreOpener stores) {
        this.runtime = runtime;
        this.trust = trust;
        this.settings = settings;
        this.stored = StoredChannels.open(runtime, settings.storage(), trust, stores, joins);
        Member.Software software =
                settings.relay() ? Member.Software.BLOCKVINE_RELAY : Member.Software.BLOCKVINE_CLASSIC;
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
        this.blockBudget = new ByteBudget(settings.blockBufferBytes());
        this.calls = new SharedCalls(runtime);
        this.routes = new SidecarRoutes(runtime, settings, calls, channels::get, this::configs);
    }

    @Override
    public void start() {
        stored.reportBroken();
        Map<String, Consumer<MessageStream>> methods = new LinkedHashMap<>(gossip.methods());
        for (DeliverKind kind : DeliverKind.values()) {
            methods.put(kind.method(), new DeliverService(runtime, kind, channels::get, settings.timeWindow())::accept);
        }
        methods.put(
                Methods.BROADCAST,
                new BroadcastService(
                        runtime,
                        new BroadcastRelay(runtime, calls, settings.protocols().feed(), channels::get))::accept);
        methods.put(
                Methods.STATUS,
                new StatusService(
                                runtime,
                                trust,
                                gossip.signer().msp(),
                                settings.timeWindow(),
                                this::status,
                                this::configs)::accept);
        trustClientsOf(stored.opened().stream().map(channel -> channel.tip().config()));
        runtime.network().listen(settings.listen(), methods);
        routes.listen();
        log.info(
                "Peer {} listens on {} as {}",
                Text.safe(settings.name()),
                settings.listen(),
                gossip.self().peer());

        gossip.start();
        discovery.start();
        new IdentityPull(gossip, discovery.roster(), settings.protocols().pull()).start();
        ChannelMembership membership = new ChannelMembership(
                gossip, discovery.roster(), settings.protocols().membership());
        membership.start();
        for (StoredChannels.Stored channel : stored.opened()) {
            Ledger ledger = stored.ledgerOf(channel);
            CommitPath commits = new CommitPath(runtime, ledger, channel.tip(), blockBudget, this::onConfig);
            ChannelLinks links = gossip.join(channel.tip().config());
            channels.put(
                    links.channel(), new PeerChannel(links, membership, ledger, commits, discovery, settings, calls));
            log.info("Channel {} is at height {}", links.channel(), ledger.height());
        }
        channels.values().forEach(PeerChannel::start);
        if (channels.isEmpty()) {
            log.warn("This peer has joined no channel. Start it with --join and a config block.");
        }
    }

    private void onConfig(ChannelConfig config) {
        gossip.identities().setConfig(config);
        trustClientsOf(configs().stream());
    }

    private List<ChannelConfig> configs() {
        return channels.values().stream().map(PeerChannel::config).toList();
    }

    private void trustClientsOf(Stream<ChannelConfig> configs) {
        runtime.network().trustClients(ChannelConfig.tlsAuthoritiesOf(configs));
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
        return blockBudget.used();
    }

    /** Of what waits to be sent, on all links. */
    public long queuedBytes() {
        return gossip.queuedBytes();
    }

    public Roster roster() {
        return discovery.roster();
    }

    @Override
    public NodeStatus status() {
        return StatusService.describe(settings.name(), gossip.signer(), runtime.refusals())
                .addAllChannels(
                        channels.values().stream().map(PeerChannel::status).toList())
                .addAllChannels(stored.brokenStatuses())
                .addAllWarnings(routes.warnings())
                .build();
    }

    @Override
    public void close() {
        stored.close();
    }
}
