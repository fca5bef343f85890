package dev.blockvine.node.internal;

import dev.blockvine.bridge.internal.BroadcastService;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.ledger.internal.FileBlockStore;
import dev.blockvine.ordering.internal.BroadcastAdmission;
import dev.blockvine.ordering.internal.SoloEngine;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** An ordering node: it takes transactions by Broadcast, and serves the blocks that it makes by Deliver. */
public final class OrdererNode implements Node {
    private static final Logger log = LoggerFactory.getLogger(OrdererNode.class);

    private final NodeRuntime runtime;
    private final Trust trust;
    private final Signer signer;
    private final OrdererSettings settings;
    private final StoredChannels stored;
    private final Map<String, SoloEngine> engines = new TreeMap<>();

    /**
     * Opens the ledgers, which waits on the disk.
     *
     * @param joins checked genesis blocks; one that has been joined before changes nothing
     */
    public OrdererNode(
            NodeRuntime runtime, Trust trust, Signer signer, OrdererSettings settings, List<LedgerBlock> joins) {
        this.runtime = runtime;
        this.trust = trust;
        this.signer = signer;
        this.settings = settings;
        for (LedgerBlock genesis : joins) {
            checkFit(genesis.channel(), () -> ChannelConfig.of(genesis, trust));
        }
        this.stored = StoredChannels.open(runtime, settings.storage(), trust, FileBlockStore.DamagedTail.REFUSE, joins);
    }

    private interface ConfigSource {
        ChannelConfig get() throws InvalidDataException;
    }

    private void checkFit(String channel, ConfigSource config) {
        try {
            SoloEngine.checkFit(config.get(), signer);
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot order channel " + channel + ": " + e.reason(),
                    "Give a genesis block of type solo that lists this orderer's organisation, such as blockvine init writes");
        }
    }

    @Override
    public void start() {
        for (StoredChannels.Stored channel : stored.opened()) {
            ChannelConfig config = channel.tip().config();
            checkFit(config.channel(), () -> config);
            engines.put(config.channel(), new SoloEngine(runtime, signer, channel.ledger(), channel.tip()));
        }
        engines.values().forEach(SoloEngine::start);
        runtime.network()
                .trustClients(engines.values().stream()
                        .flatMap(engine -> engine.config().tlsAuthorities().stream())
                        .toList());
        runtime.network()
                .listen(
                        settings.listen(),
                        Map.of(
                                Methods.BROADCAST,
                                        new BroadcastService(runtime, new BroadcastAdmission(runtime, engines::get))
                                                ::accept,
                                Methods.ORDERER_DELIVER,
                                        new DeliverService(
                                                        runtime,
                                                        DeliverKind.ORDERER,
                                                        engines::get,
                                                        settings.timeWindow())::accept,
                                Methods.STATUS,
                                        new StatusService(
                                                runtime,
                                                trust,
                                                signer.msp(),
                                                settings.timeWindow(),
                                                this::status,
                                                this::configs)::accept));
        log.info(
                "Orderer {} listens on {}, with channels {}",
                Text.safe(settings.name()),
                settings.listen(),
                engines.keySet());
    }

    private List<ChannelConfig> configs() {
        return engines.values().stream().map(SoloEngine::config).toList();
    }

    @Override
    public NodeStatus status() {
        NodeStatus.Builder status = StatusService.describe(settings.name(), signer, runtime.refusals());
        engines.forEach((name, engine) -> status.addChannels(StatusService.describe(name, engine.ledger())));
        return status.addAllChannels(stored.brokenStatuses()).build();
    }

    @Override
    public void close() {
        stored.close();
    }
}
