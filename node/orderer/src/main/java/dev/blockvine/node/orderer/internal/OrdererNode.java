package dev.blockvine.node.orderer.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.bridge.internal.BroadcastService;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.GenesisFetch;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.channel.internal.JoinPoint;
import dev.blockvine.channel.internal.StoredChannels;
import dev.blockvine.ledger.internal.Ledger;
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
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** An ordering node: it takes transactions by Broadcast, orders them with its channels' other consenters, and serves the blocks by Deliver. */
public final class OrdererNode implements NodeCore {
    private static final Logger log = LoggerFactory.getLogger(OrdererNode.class);
    private static final Duration RETRY_DELAY = ofSeconds(5);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final SigningIdentity signer;
    private final OrdererSettings settings;
    private final Engines engines;
    private final StoredChannels stored;
    private final JoinBlocks joinBlocks;
    private final ByteBudget blockBudget = new ByteBudget(NodeDefaults.BLOCK_BUFFER_BYTES);
    private final List<Loaded> loadedAtStart = new ArrayList<>();
    private final Map<String, JoinPoint> joinPoints = new TreeMap<>();
    private final Map<String, Running> channels = new TreeMap<>();
    private final Set<String> joining = new HashSet<>();

    private record Loaded(StoredChannels.Stored channel, OrdererState state, Engines.Engine engine) {}

    private record Running(ChannelOrderer orderer, CommitPath commits) {}

    /**
     * Opens the ledgers and logs, which waits on the disk.
     *
     * @param joins checked config blocks; one that has been joined before changes nothing
     */
    public OrdererNode(
            NodeRuntime runtime,
            Trust given,
            SigningIdentity signer,
            OrdererSettings settings,
            Engines engines,
            List<LedgerBlock> joins) {
        Trust trust = settings.noExpirationChecks() ? given.withoutExpiry() : given;
        this.runtime = runtime;
        this.trust = trust;
        this.signer = signer;
        this.settings = settings;
        this.engines = engines;
        this.joinBlocks = new JoinBlocks(runtime.disk(), settings.storage(), trust);
        for (LedgerBlock block : joins) {
            try {
                // A channel that has been joined has moved on from that block, and so may this orderer's certificate.
                if (!hasLedger(block.channel())) {
                    checkFit(block);
                }
            } catch (InvalidDataException e) {
                throw new SetupException(
                        "Cannot order channel " + block.channel() + ": " + e.reason(),
                        "Give a config block of a channel that this orderer's organisation orders");
            }
        }
        this.stored = StoredChannels.open(
                runtime,
                settings.storage(),
                trust,
                settings.store().opener(runtime.disk(), settings.storage()),
                joins.stream().filter(block -> block.number() == 0).toList());
        for (StoredChannels.Stored channel : List.copyOf(stored.opened())) {
            try {
                loadedAtStart.add(load(channel));
            } catch (IOException | InvalidDataException e) {
                stored.markBroken(channel.name(), e);
            }
        }
        loadJoinPoints(joins);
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
                        && stored.opened().stream()
                                .noneMatch(channel -> channel.name().equals(block.channel()))) {
                    joinBlocks.save(block);
                }
            }
            joinPoints.putAll(joinBlocks.load());
        } catch (IOException | InvalidDataException e) {
            stored.close();
            throw new SetupException(
                    "Cannot use the join blocks under " + settings.storage().folder() + ": " + Text.cause(e),
                    "Move the channel's folder in joins/ away, and join again");
        }
    }

    /** Checks that this orderer has the channel's engine, and belongs to those who order it. Thread-safe. */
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

    /** Consenters that begin again at block 0, while their logs and each other go on, could sign a second chain. */
    private Engines.Engine engineFor(ChannelConfig config) throws InvalidDataException {
        Engines.Engine engine = engines.forChannel(config);
        if (settings.store().forgets() && !engine.type().equals(SoloProvider.TYPE)) {
            throw new InvalidDataException(
                    "General.LedgerType is ram, which only the solo engine can use; set it to file");
        }
        return engine;
    }

    private Loaded load(StoredChannels.Stored channel) throws IOException, InvalidDataException {
        Engines.Engine engine = engineFor(channel.tip().config());
        return new Loaded(
                channel,
                stored.closeLater(
                        OrdererState.load(runtime.disk(), channel.folder(), channel.store(), channel.tip(), engine)),
                engine);
    }

    @Override
    public void start() {
        stored.reportBroken();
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
        trustClientsOf(loadedAtStart.stream().map(loaded -> loaded.channel.tip().config()));
        settings.listen().forEach(address -> runtime.network().listen(address, methods));
        log.info("Orderer listens on {} as {}", settings.listen(), signer.identity());
        loadedAtStart.forEach(this::run);
        loadedAtStart.clear();
        joinPoints.keySet().stream()
                .filter(name -> !channels.containsKey(name) && !stored.isBroken(name))
                .toList()
                .forEach(this::fetchGenesis);
    }

    /** True if the node is on the channel or is joining it. Called on the loop. */
    public boolean has(String channel) {
        return channels.containsKey(channel) || joining.contains(channel) || stored.isBroken(channel);
    }

    /** Joins a new channel while running, with a config block that has passed {@link #checkFit}. Called on the loop. */
    public void join(LedgerBlock block, Runnable onDurable, Consumer<Exception> onFailure) {
        String name = block.channel();
        joining.add(name);
        Consumer<Exception> failed = failure -> {
            joining.remove(name);
            onFailure.accept(failure);
        };
        if (block.number() == 0) {
            create(block, onDurable, failed);
        } else {
            runtime.io()
                    .submit(
                            () -> joinBlocks.save(block),
                            point -> {
                                joinPoints.put(name, point);
                                fetchGenesis(name);
                                onDurable.run();
                            },
                            failed);
        }
    }

    private void fetchGenesis(String name) {
        joining.add(name);
        new GenesisFetch(
                        runtime,
                        signer,
                        requireNonNull(joinPoints.get(name)).config(),
                        genesis -> create(genesis, () -> {}, failure -> {
                            log.error(
                                    "Channel {}: cannot store block 0: {}. Trying again.",
                                    name,
                                    Text.safe(Text.cause(failure)));
                            runtime.loop().schedule(RETRY_DELAY, () -> fetchGenesis(name));
                        }))
                .start();
    }

    private void create(LedgerBlock genesis, Runnable onDurable, Consumer<Exception> onFailure) {
        runtime.io()
                .submit(
                        () -> createAndLoad(genesis),
                        loaded -> {
                            joining.remove(genesis.channel());
                            run(loaded);
                            trustClientsOf(configs().stream());
                            onDurable.run();
                        },
                        onFailure);
    }

    private Loaded createAndLoad(LedgerBlock genesis) throws IOException, InvalidDataException {
        StoredChannels.Stored channel = stored.create(genesis);
        try {
            return load(channel);
        } catch (IOException | InvalidDataException e) {
            stored.release(channel.name());
            throw e;
        }
    }

    private void run(Loaded loaded) {
        String name = loaded.channel.name();
        Ledger ledger = stored.ledgerOf(loaded.channel);
        CommitPath commits = new CommitPath(
                runtime, ledger, loaded.channel.tip(), blockBudget, config -> trustClientsOf(configs().stream()));
        Optional.ofNullable(joinPoints.get(name)).ifPresent(point -> commits.setTrustedNumber(point.number()));
        ChannelOrderer orderer = new ChannelOrderer(
                runtime,
                signer,
                new ChannelOrderer.Chain(ledger, commits, commits::tip),
                loaded.state,
                loaded.engine,
                joinPoints.get(name),
                settings.walBytes(),
                settings.kafka());
        orderer.sharedLog().ifPresent(shared -> stored.closeLater(shared::close));
        channels.put(name, new Running(orderer, commits));
        log.info("Channel {} is at height {}, with the {} engine", name, ledger.height(), loaded.engine.type());
        commits.start();
        orderer.start();
    }

    /** Null unless the node is running that channel. */
    public @Nullable ChannelOrderer channel(String name) {
        Running running = channels.get(name);
        return running == null ? null : running.orderer;
    }

    private List<ChannelConfig> configs() {
        return channels.values().stream()
                .map(running -> running.commits.config())
                .toList();
    }

    private void trustClientsOf(Stream<ChannelConfig> configs) {
        runtime.network().trustClients(ChannelConfig.tlsAuthoritiesOf(configs));
    }

    @Override
    public NodeStatus status() {
        NodeStatus.Builder status = StatusService.describe(settings.name(), signer, runtime.refusals());
        channels.forEach((name, running) -> {
            ChannelStatus.Builder channel = StatusService.describe(name, running.orderer.ledger());
            running.orderer.describe(channel);
            channel.addAllWarnings(running.commits.config().warnings());
            running.commits.haltReason().ifPresent(channel::setHalted);
            status.addChannels(channel);
        });
        new TreeSet<>(joining)
                .forEach(name -> status.addChannelsBuilder()
                        .setName(name)
                        .setRole(ChannelOrderer.ONBOARDING)
                        .setBehind("it is fetching block 0 from the other orderers"));
        return status.addAllChannels(stored.brokenStatuses()).build();
    }

    @Override
    public void handOver(Runnable onDone) {
        NodeCore.forAll(channels.values().stream().map(Running::orderer).toList(), ChannelOrderer::handOver, onDone);
    }

    @Override
    public void close() {
        stored.close();
    }
}
