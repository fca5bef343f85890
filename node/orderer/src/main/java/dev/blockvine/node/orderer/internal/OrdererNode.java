package dev.blockvine.node.orderer.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.bridge.internal.BroadcastService;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.GenesisFetch;
import dev.blockvine.channel.internal.ChannelFiles;
import dev.blockvine.channel.internal.ChannelOwner;
import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.channel.internal.JoinPoint;
import dev.blockvine.channel.internal.NodeChannels;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.node.common.internal.NodeCore;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.node.common.internal.StatusService;
import dev.blockvine.ordering.internal.BroadcastAdmission;
import dev.blockvine.ordering.internal.ChannelOrderer;
import dev.blockvine.ordering.internal.ClusterService;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.ordering.internal.LogService;
import dev.blockvine.ordering.internal.OrdererState;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * An ordering node: it takes transactions by Broadcast, orders them with its channels' other consenters, and serves the
 * blocks by Deliver.
 */
public final class OrdererNode implements NodeCore {
    private static final Logger log = LoggerFactory.getLogger(OrdererNode.class);
    private static final Duration RETRY_DELAY = ofSeconds(5);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final SigningIdentity signer;
    private final OrdererSettings settings;
    private final Engines engines;
    private final NodeChannels<ChannelOrderer> channels;
    private final JoinBlocks joinBlocks;

    /** The channels that were opened with the node, until {@link #start} starts them. */
    private final List<Loaded> loadedAtStart = new ArrayList<>();

    private final Map<String, JoinPoint> joinPoints = new TreeMap<>();

    /** A channel whose files have been read, but that has not started yet. */
    private record Loaded(
            ChannelOwner<ChannelOrderer> owner,
            ChannelFiles.Opened ledger,
            OrdererState state,
            Engines.Engine engine) {}

    private OrdererNode(
            NodeRuntime runtime, Trust trust, SigningIdentity signer, OrdererSettings settings, Engines engines) {
        this.runtime = runtime;
        this.trust = trust;
        this.signer = signer;
        this.settings = settings;
        this.engines = engines;
        this.joinBlocks = new JoinBlocks(runtime.disk(), settings.storage(), trust);
        this.channels = new NodeChannels<>(
                runtime,
                settings.storage(),
                trust,
                settings.store().opener(runtime.disk(), settings.storage()),
                NodeDefaults.BLOCK_BUFFER_BYTES);
    }

    /**
     * Opens the ledgers and logs, which waits on the disk, and returns an orderer that has not started.
     *
     * @param joins the checked config blocks of the channels to join. Passing a block that the orderer has already
     *     joined with changes nothing
     */
    public static OrdererNode open(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            OrdererSettings settings,
            Engines engines,
            List<LedgerBlock> joins) {
        OrdererNode node = new OrdererNode(
                runtime, settings.noExpirationChecks() ? trust.withoutExpiry() : trust, signer, settings, engines);
        joins.forEach(node::checkJoin);
        node.openChannels(joins);
        node.loadJoinPoints(joins);
        return node;
    }

    private void checkJoin(LedgerBlock block) {
        try {
            // Check that this orderer fits the block only if the channel is new. On a channel that is already joined,
            // the config and this orderer's certificate may both have changed since that block.
            if (!hasLedger(block.channel())) {
                checkFit(block);
            }
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot order channel " + block.channel() + ": " + e.reason(),
                    "Give a config block of a channel that this orderer's organisation orders");
        }
    }

    private void openChannels(List<LedgerBlock> joins) {
        channels.openAll(joins.stream().filter(block -> block.number() == 0).toList())
                .forEach((name, ledger) -> {
                    ChannelOwner<ChannelOrderer> owner = channels.owner(name).orElseThrow();
                    try {
                        loadedAtStart.add(load(owner, ledger));
                    } catch (IOException | InvalidDataException e) {
                        channels.haltUnopened(owner, e);
                    }
                });
    }

    private boolean hasLedger(String channel) {
        try {
            return LedgerScan.isLedger(
                    runtime.disk(), settings.storage().channels().resolve(channel));
        } catch (IOException reportedWhenItIsOpened) {
            return false;
        }
    }

    private void loadJoinPoints(List<LedgerBlock> joins) {
        try {
            for (LedgerBlock block : joins) {
                if (block.number() > 0
                        && loadedAtStart.stream()
                                .noneMatch(loaded -> loaded.owner.name().equals(block.channel()))) {
                    joinBlocks.save(block);
                }
            }
            joinPoints.putAll(joinBlocks.load());
        } catch (IOException | InvalidDataException e) {
            channels.close();
            throw new SetupException(
                    "Cannot use the join blocks under " + settings.storage().folder() + ": " + Text.cause(e),
                    "Move the channel's folder in joins/ away, and join again");
        }
    }

    /**
     * Checks that this orderer can run the channel's engine, and belongs to one of the channel's orderer organisations.
     * Thread-safe.
     */
    public void checkFit(LedgerBlock configBlock) throws InvalidDataException {
        ChannelConfig config = ChannelConfig.of(configBlock, trust);
        if (engineFor(config).type().equals(RaftConfig.TYPE)
                && runtime.network().serverCertificateHash().isEmpty()) {
            throw new InvalidDataException(
                    "Raft knows its consenters by their TLS certificates, and General.TLS.Enabled is false");
        }
        if (!config.ordererOrgs().containsKey(signer.mspId())) {
            throw new InvalidDataException(signer.mspId() + " is none of its orderer organisations");
        }
        config.validate(signer.identity());
    }

    /**
     * Returns the channel's consensus engine. Only the solo engine may be used with the RAM store. With that store, a
     * consenter would restart at block 0 while its write-ahead log and the other consenters kept their progress, and so
     * it could sign a second chain.
     */
    private Engines.Engine engineFor(ChannelConfig config) throws InvalidDataException {
        Engines.Engine engine = engines.forChannel(config);
        if (settings.store().forgets() && !engine.type().equals(SoloProvider.TYPE)) {
            throw new InvalidDataException(
                    "General.LedgerType is ram, which only the solo engine can use; set it to file");
        }
        return engine;
    }

    private Loaded load(ChannelOwner<ChannelOrderer> owner, ChannelFiles.Opened ledger)
            throws IOException, InvalidDataException {
        Engines.Engine engine = engineFor(ledger.tip().config());
        OrdererState state =
                OrdererState.load(runtime.disk(), owner.files().folder(), ledger.store(), ledger.tip(), engine);
        return new Loaded(owner, ledger, owner.files().closeWith(state), engine);
    }

    @Override
    public void start() {
        runtime.loop().checkOnLoop();
        channels.reportUnopened();
        if (settings.store().forgets()) {
            log.warn("General.LedgerType is ram, so every block is lost when this orderer stops.");
        }
        if (settings.noExpirationChecks()) {
            log.warn(
                    "General.Authentication.NoExpirationChecks is on, so expired identities may read and write. Turn it off once they are renewed.");
        }
        ClusterService cluster = new ClusterService(runtime, this::channel, settings.timeWindow());
        Map<String, Consumer<MessageStream>> methods = Map.of(
                Methods.BROADCAST,
                new BroadcastService(runtime, new BroadcastAdmission(runtime, this::channel))::accept,
                Methods.ORDERER_DELIVER,
                new DeliverService(runtime, DeliverKind.ORDERER, this::channel, settings.timeWindow())::accept,
                Methods.CLUSTER,
                cluster::accept,
                Methods.RAFT,
                new LogService(runtime, this::channel)::accept,
                Methods.SMARTBFT_CLUSTER,
                cluster::refuseSmartBft,
                Methods.STATUS,
                new StatusService(runtime, trust, signer.msp(), settings.timeWindow(), this::status, this::configs)
                        ::accept);
        trustClientsOf(loadedAtStart.stream().map(loaded -> loaded.ledger.tip().config()));
        settings.listen().forEach(address -> runtime.network().listen(address, methods));
        log.info("Orderer listens on {} as {}", settings.listen(), signer.identity());
        loadedAtStart.forEach(this::run);
        loadedAtStart.clear();
        joinPoints.keySet().stream()
                .filter(name -> !has(name))
                .toList()
                .forEach(name -> fetchGenesis(addJoining(name)));
    }

    /** Returns true if the node is on the channel or is joining it. Called on the loop. */
    public boolean has(String channel) {
        return channels.owner(channel).isPresent();
    }

    /** Joins a new channel while running, with a config block that has passed {@link #checkFit}. Called on the loop. */
    public void join(LedgerBlock block, Runnable onDurable, Consumer<Exception> onFailure) {
        runtime.loop().checkOnLoop();
        ChannelOwner<ChannelOrderer> owner;
        try {
            owner = addJoining(block.channel());
        } catch (SetupException e) {
            onFailure.accept(e);
            return;
        }
        Consumer<Exception> failed = failure -> owner.close(() -> onFailure.accept(failure));
        if (block.number() == 0) {
            create(owner, block, onDurable, failed);
        } else {
            owner.readerScope()
                    .io()
                    .submit(
                            () -> joinBlocks.save(block),
                            point -> {
                                joinPoints.put(owner.name(), point);
                                fetchGenesis(owner);
                                onDurable.run();
                            },
                            failed);
        }
    }

    private ChannelOwner<ChannelOrderer> addJoining(String name) {
        ChannelOwner<ChannelOrderer> owner = channels.add(name);
        owner.describeStartWith(status ->
                status.setRole(ChannelOrderer.ONBOARDING).setBehind("it is fetching block 0 from the other orderers"));
        return owner;
    }

    private void fetchGenesis(ChannelOwner<ChannelOrderer> owner) {
        Scope scope = owner.protocolScope();
        new GenesisFetch(
                        scope,
                        signer,
                        requireNonNull(joinPoints.get(owner.name())).config(),
                        genesis -> create(owner, genesis, () -> {}, failure -> {
                            log.error(
                                    "Channel {}: cannot store block 0: {}. Trying again.",
                                    owner.name(),
                                    Text.safe(Text.cause(failure)));
                            scope.loop().schedule(RETRY_DELAY, () -> fetchGenesis(owner));
                        }))
                .start();
    }

    /**
     * Creates the channel's ledger, and starts the channel. The disk job runs in the channel's reader scope, which
     * stays open even if a bug halts the channel. So the admin who asked for the join always gets an answer.
     */
    private void create(
            ChannelOwner<ChannelOrderer> owner,
            LedgerBlock genesis,
            Runnable onDurable,
            Consumer<Exception> onFailure) {
        owner.readerScope()
                .io()
                .submit(
                        () -> createAndLoad(owner, genesis),
                        loaded -> {
                            run(loaded);
                            trustClientsOf(configs().stream());
                            onDurable.run();
                        },
                        onFailure);
    }

    private Loaded createAndLoad(ChannelOwner<ChannelOrderer> owner, LedgerBlock genesis)
            throws IOException, InvalidDataException {
        ChannelFiles.Opened ledger = owner.files().create(genesis);
        try {
            return load(owner, ledger);
        } catch (IOException | InvalidDataException e) {
            owner.files().close();
            throw e;
        }
    }

    private void run(Loaded loaded) {
        ChannelOwner<ChannelOrderer> owner = loaded.owner;
        owner.start(
                loaded.ledger,
                config -> trustClientsOf(configs().stream()),
                () -> new ChannelOrderer(
                        owner,
                        signer,
                        loaded.state,
                        loaded.engine,
                        joinPoints.get(owner.name()),
                        settings.walBytes(),
                        settings.kafka()),
                orderer -> log.info(
                        "Channel {} is at height {}, with the {} engine",
                        owner.name(),
                        owner.ledger().height(),
                        loaded.engine.type()));
    }

    /** Returns the channel if the node has started it, and otherwise null. */
    public @Nullable ChannelOrderer channel(String name) {
        return channels.get(name);
    }

    private List<ChannelConfig> configs() {
        return channels.started().stream().map(ChannelOrderer::config).toList();
    }

    private void trustClientsOf(Stream<ChannelConfig> configs) {
        runtime.network().trustClients(ChannelConfig.tlsAuthoritiesOf(configs));
    }

    @Override
    public NodeStatus status() {
        return StatusService.describe(settings.name(), signer, runtime)
                .addAllChannels(channels.statuses())
                .build();
    }

    @Override
    public void handOver(Runnable onDone) {
        NodeCore.forAll(channels.started(), ChannelOrderer::handOver, onDone);
    }

    @Override
    public void close() {
        channels.close();
    }
}
