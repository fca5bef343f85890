package dev.blockvine.testkit.internal.chaos;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.gossip.internal.LinkSettings;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.WindowedStore;
import dev.blockvine.node.Replication;
import dev.blockvine.node.common.internal.NodeDefaults;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.OrdererSettings;
import dev.blockvine.node.orderer.internal.OrdererStore;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.ordering.internal.KafkaSettings;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A whole network in the simulator. Its first peer also shares a second channel with an outsider, who therefore gossips with the
 * others, and must never learn anything of theirs.
 */
final class SimulatedBackend implements ClusterBackend {
    static final Path DATA = Path.of("/data");
    static final int PORT = 7051;

    private static final String OUTSIDE = "outside";

    /** Small, so that runs meet every limit, roll segments and read from disk all the time. */
    private static final long BUDGET_BYTES = 1 << 20;

    private static final StorageSettings STORAGE =
            new StorageSettings(DATA, 64 << 10, 32 << 10, WindowedStore.UNBOUNDED);

    /** For the short messages of one link, which no budget holds back. */
    private static final long CONTROL_BYTES = 256 << 10;

    private final Simulation simulation;
    private final Topology shape;
    private final NodeRuntime client;
    private final List<SimulatedNode> actors = new ArrayList<>();
    private final List<ByteString> secrets = new ArrayList<>(List.of(ByteString.copyFromUtf8(CHANNEL)));
    private final LedgerBlock genesis;
    private final ChainTip origin;
    private long largestBytes;

    /** @param replication null for peers without one */
    SimulatedBackend(Topology shape, long seed, @Nullable Replication<?> replication) {
        this.simulation = new Simulation(seed);
        this.shape = shape;
        this.client = simulation.addHost("client").boot();
        ChannelPlan plan = plan(CHANNEL, shape.ordererNames());
        shape.organisations()
                .forEach(org ->
                        plan.putApplicationOrg(IdentityCache.organisation(org).definition(), entrances(org)));
        ChannelPlan sidePlan = plan("side", shape.ordererNames().subList(0, 1));
        sidePlan.putApplicationOrg(IdentityCache.CAST.org().definition(), entrances("org1"));
        sidePlan.putApplicationOrg(IdentityCache.organisation(OUTSIDE).definition(), List.of());
        LedgerBlock side;
        try {
            genesis = LedgerBlock.parse(plan.genesis(Simulation.EPOCH, simulation.random()));
            origin = ChainTip.ofGenesis(genesis, IdentityCache.CAST.trust());
            side = LedgerBlock.parse(sidePlan.genesis(Simulation.EPOCH, simulation.random()));
        } catch (InvalidDataException e) {
            throw new IllegalStateException("A plan makes a valid block", e);
        }
        for (String name : shape.ordererNames()) {
            addOrderer(name, actors.isEmpty() ? List.of(genesis, side) : List.of(genesis));
        }
        shape.organisations().forEach(org -> addPeers(org, side, replication));
        startOutsider(side);
        simulation.always(this::checkMemory);
    }

    static Endpoint addressOf(String name) {
        return new Endpoint(name, PORT);
    }

    private static ChannelPlan plan(String channel, List<String> orderers) {
        ChannelPlan plan = new ChannelPlan(channel);
        plan.putOrdererOrg(
                IdentityCache.CAST.ordering().definition(),
                orderers.stream().map(SimulatedBackend::addressOf).toList());
        plan.setBatch(BATCH_COUNT, 2 << 20, 10 << 20, BATCH_TIMEOUT);
        if (orderers.size() > 1) {
            plan.orderBy(
                    PbftProvider.TYPE,
                    IntStream.range(0, orderers.size())
                            .mapToObj(i -> IdentityCache.CAST.consenter(i + 1).toBuilder()
                                    .setHost(orderers.get(i))
                                    .build())
                            .toList());
        }
        return plan;
    }

    private List<Endpoint> entrances(String org) {
        return shape.peerNames(org).stream()
                .limit(2)
                .map(SimulatedBackend::addressOf)
                .toList();
    }

    private void addOrderer(String name, List<LedgerBlock> joins) {
        SigningIdentity signer = IdentityCache.CAST.orderers().get(actors.size());
        OrdererSettings settings = new OrdererSettings(
                name,
                List.of(addressOf(name)),
                STORAGE,
                OrdererStore.FILE,
                STORAGE.segmentBytes(),
                NodeDefaults.TIME_WINDOW,
                KafkaSettings.DEFAULT);
        actors.add(new SimulatedNode(
                this,
                name,
                signer,
                runtime -> OrdererNode.open(
                        runtime, IdentityCache.CAST.trust(), signer, settings, SimulatedNode.ENGINES, joins)));
    }

    /** The seed deals the identities, whose order decides elections and trees. */
    private void addPeers(String org, LedgerBlock side, @Nullable Replication<?> replication) {
        List<String> names = shape.peerNames(org);
        List<SigningIdentity> signers =
                Randoms.sample(IdentityCache.peers(org, names.size()), names.size(), simulation.random());
        for (int i = 0; i < names.size(); i++) {
            String name = names.get(i);
            SigningIdentity signer = signers.get(i);
            List<LedgerBlock> joins = actors.size() == shape.orderers() ? List.of(genesis, side) : List.of(genesis);
            secrets.add(PkiId.of(signer.identity()).channelMac(CHANNEL));
            PeerSettings settings = settingsOf(name, entrances(org));
            SimulatedNode actor = new SimulatedNode(
                    this,
                    name,
                    signer,
                    runtime -> replication == null
                            ? PeerNode.open(runtime, IdentityCache.CAST.trust(), signer, settings, joins)
                            : PeerNode.withoutChannels(
                                    runtime,
                                    IdentityCache.CAST.trust(),
                                    signer,
                                    settings,
                                    StoreOpener.windowed(runtime.disk(), STORAGE),
                                    null));
            if (replication != null) {
                actor.replicate(replication, joins);
            }
            actors.add(actor);
        }
    }

    private PeerSettings settingsOf(String name, List<Endpoint> bootstrap) {
        PeerSettings.Protocols standard = PeerSettings.Protocols.standard(bootstrap, ElectionSettings.Mode.ELECTED);
        PeerSettings.Protocols protocols = new PeerSettings.Protocols(
                new LinkSettings(
                        standard.links().dialTimeout(), standard.links().handshakeTimeout(), BUDGET_BYTES),
                standard.membership(),
                standard.pull(),
                standard.push(),
                standard.sync(),
                standard.election(),
                standard.feed());
        Endpoint address = addressOf(name);
        return new PeerSettings(
                name,
                address,
                address,
                address,
                !shape.classic().contains(name),
                STORAGE,
                BUDGET_BYTES,
                NodeDefaults.TIME_WINDOW,
                protocols,
                SidecarSettings.DEFAULT);
    }

    private void startOutsider(LedgerBlock side) {
        Host outsider = simulation.addHost(OUTSIDE);
        PeerNode.open(
                        outsider.boot(),
                        IdentityCache.CAST.trust(),
                        IdentityCache.peers(OUTSIDE, 1).get(0),
                        settingsOf(OUTSIDE, List.of()),
                        List.of(side))
                .start();
        List<String> texts =
                secrets.stream().map(secret -> secret.toString(ISO_8859_1)).toList();
        simulation.links().observe(sent -> {
            largestBytes = Math.max(largestBytes, sent.message().size());
            if (sent.to().equals(outsider)
                    && texts.stream().anyMatch(sent.message().toString(ISO_8859_1)::contains)) {
                throw new InvariantViolation(
                        InvariantViolation.PRIVACY, sent.from() + " told an outsider of it, by " + sent.method());
            }
        });
    }

    /** A budget lets one block through however large, on each channel and on each link. */
    private void checkMemory() {
        long block = 2 * largestBytes;
        for (SimulatedNode actor : actors) {
            if (actor.bufferedBytes() > BUDGET_BYTES + 2 * block) {
                throw new InvariantViolation(
                        InvariantViolation.MEMORY, actor + " buffers " + actor.bufferedBytes() + " bytes of blocks");
            }
            if (actor.queuedBytes() > BUDGET_BYTES + (actors.size() - shape.orderers()) * (block + CONTROL_BYTES)) {
                throw new InvariantViolation(
                        InvariantViolation.MEMORY, actor + " has " + actor.queuedBytes() + " bytes waiting to be sent");
            }
        }
    }

    @Override
    public Simulation clock() {
        return simulation;
    }

    @Override
    public List<SimulatedNode> actors() {
        return actors;
    }

    @Override
    public NodeRuntime client() {
        return client;
    }

    @Override
    public SigningIdentity user() {
        return IdentityCache.CAST.user();
    }

    @Override
    public ChainTip origin() {
        return origin;
    }

    @Override
    public void post(Runnable task) {
        task.run();
    }

    @Override
    public boolean advance(Duration duration, BooleanSupplier stop) {
        return simulation.advance(duration, stop);
    }

    /** Holds nothing that needs releasing. */
    @Override
    public void close() {}
}
