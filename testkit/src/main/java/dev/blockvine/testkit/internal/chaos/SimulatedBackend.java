package dev.blockvine.testkit.internal.chaos;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.node.Replication;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.OrdererSettings;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.internal.SimulatedSettings;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Runs a whole network in the simulator. There is one extra peer, the outsider, which is not on the scenario's channel.
 * It shares a second channel with the first peer, and so takes part in gossip. The outsider must never learn anything
 * about the scenario's channel.
 */
final class SimulatedBackend implements ClusterBackend {
    private static final String OUTSIDE = "outside";

    /**
     * The memory budget for blocks. It is small, as are the segment and cache sizes below, so that runs often reach
     * every limit, start new segment files and read from disk.
     */
    private static final long BUDGET_BYTES = 1 << 20;

    private static final long SEGMENT_BYTES = 64 << 10;
    private static final long CACHE_BYTES = 32 << 10;

    /** The bytes that the memory check allows for one link's short control messages, which count against no budget. */
    private static final long CONTROL_BYTES = 256 << 10;

    private final SimNet net;
    private final Simulation simulation;
    private final Topology topology;
    private final NodeRuntime client;
    private final SigningIdentity user;
    private final List<SimulatedNode> nodes = new ArrayList<>();
    private final List<ByteString> secrets = new ArrayList<>(List.of(ByteString.copyFromUtf8(CHANNEL)));
    private final LedgerBlock genesis;
    private final ChainTip origin;
    private long largestBytes;

    /**
     * Creates the network, and starts only the outsider.
     *
     * @param replication the application that every peer replicates, or null for none
     */
    SimulatedBackend(Topology topology, long seed, @Nullable Replication<?> replication) {
        this.net = new SimNet(seed);
        this.simulation = net.sim();
        this.topology = topology;
        this.client = net.client();
        List<SimMember> orderers =
                topology.ordererNames().stream().map(net::addOrderer).toList();
        List<SimOrg> orgs = topology.organisations().stream()
                .map(org -> net.addOrg(org, topology.peerNames(org).size()))
                .toList();
        SimOrg outside = net.addOrg(OUTSIDE, 0);
        this.user = orgs.get(0).user();
        this.genesis = genesisOf(CHANNEL, orderers, orgs);
        LedgerBlock side = genesisOf("side", orderers.subList(0, 1), List.of(orgs.get(0), outside));
        try {
            this.origin = ChainTip.ofGenesis(genesis, net.trust());
        } catch (InvalidDataException e) {
            throw new IllegalStateException("A plan makes a valid block", e);
        }
        for (SimMember orderer : orderers) {
            addOrderer(orderer, nodes.isEmpty() ? List.of(genesis, side) : List.of(genesis));
        }
        for (SimOrg org : orgs) {
            for (SimMember peer : org.members()) {
                addPeer(peer, nodes.size() == orderers.size() ? List.of(genesis, side) : List.of(genesis), replication);
            }
        }
        startOutsider(outside.addMember(OUTSIDE, outside.identity(OUTSIDE, Organisation.PEER)), side);
        simulation.always(this::checkMemory);
    }

    /** Returns the admins of the orderers and of the first organisation, who are the same for every seed. */
    static List<SigningIdentity> admins() {
        SimNet any = new SimNet(0);
        return List.of(any.ordering().admin(), any.addOrg("org1", 0).admin());
    }

    private LedgerBlock genesisOf(String channel, List<SimMember> orderers, List<SimOrg> orgs) {
        ChannelPlan plan = net.plan(channel, orderers.size() > 1 ? PbftProvider.TYPE : "solo", orderers, orgs);
        plan.setBatch(BATCH_COUNT, 2 << 20, 10 << 20, BATCH_TIMEOUT);
        return net.genesis(plan);
    }

    private void addOrderer(SimMember member, List<LedgerBlock> joins) {
        OrdererSettings settings = settingsOf(member).forOrderer();
        nodes.add(new SimulatedNode(
                this,
                member,
                runtime -> OrdererNode.open(
                        runtime, net.trust(), member.signer(), settings, SimulatedNode.ENGINES, joins)));
    }

    private void addPeer(SimMember member, List<LedgerBlock> joins, @Nullable Replication<?> replication) {
        SigningIdentity signer = member.signer();
        secrets.add(PkiId.of(signer.identity()).channelMac(CHANNEL));
        PeerSettings settings =
                settingsOf(member).bootstrap(member.org().anchors()).forPeer();
        SimulatedNode handle = new SimulatedNode(
                this,
                member,
                runtime -> replication == null
                        ? PeerNode.open(runtime, net.trust(), signer, settings, joins)
                        : PeerNode.withoutChannels(
                                runtime,
                                net.trust(),
                                signer,
                                settings,
                                StoreOpener.windowed(runtime.disk(), settings.storage()),
                                null));
        if (replication != null) {
            handle.replicate(replication, joins);
        }
        nodes.add(handle);
    }

    private SimulatedSettings settingsOf(SimMember member) {
        return new SimulatedSettings(member)
                .address(member.external())
                .segmentBytes(SEGMENT_BYTES)
                .cacheBytes(CACHE_BYTES)
                .blockBufferBytes(BUDGET_BYTES)
                .sendBudgetBytes(BUDGET_BYTES)
                .relay(!topology.classic().contains(member.name()));
    }

    private void startOutsider(SimMember member, LedgerBlock side) {
        Host outsider = member.host();
        PeerNode.open(
                        outsider.boot(),
                        net.trust(),
                        member.signer(),
                        settingsOf(member).bootstrap(List.of()).forPeer(),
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

    /**
     * Checks that every node is within its memory budgets. A budget always admits one block, however large. So the
     * check allows one extra block for each channel and each link.
     */
    private void checkMemory() {
        long block = 2 * largestBytes;
        for (SimulatedNode handle : nodes) {
            if (handle.bufferedBytes() > BUDGET_BYTES + 2 * block) {
                throw new InvariantViolation(
                        InvariantViolation.MEMORY, handle + " buffers " + handle.bufferedBytes() + " bytes of blocks");
            }
            if (handle.queuedBytes() > BUDGET_BYTES + (nodes.size() - topology.orderers()) * (block + CONTROL_BYTES)) {
                throw new InvariantViolation(
                        InvariantViolation.MEMORY,
                        handle + " has " + handle.queuedBytes() + " bytes waiting to be sent");
            }
        }
    }

    @Override
    public Simulation clock() {
        return simulation;
    }

    @Override
    public List<SimulatedNode> nodes() {
        return nodes;
    }

    @Override
    public NodeRuntime client() {
        return client;
    }

    @Override
    public SigningIdentity user() {
        return user;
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

    /** Does nothing, because a simulation holds no resources. */
    @Override
    public void close() {}
}
