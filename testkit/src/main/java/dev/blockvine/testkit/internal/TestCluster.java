package dev.blockvine.testkit.internal;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * Real ordering nodes of any engine in one simulation, and a client. Every block that any node makes durable is audited.
 */
public final class TestCluster {
    public static final String CHANNEL = "mychannel";

    private final Simulation simulation;
    private final TestIdentities cast;
    private final Host clientHost;
    private final NodeRuntime client;
    private final List<TestReplica> replicas = new ArrayList<>();
    private final ChainAudit chain;
    private final SimulatedLog log;

    /** Starts with batches of three transactions or 50 ms, which {@code edit} may change. No node runs yet. */
    public TestCluster(long seed, TestIdentities cast, String type, int members, Consumer<ChannelPlan> edit) {
        this.simulation = new Simulation(seed);
        this.cast = cast;
        this.clientHost = simulation.addHost("client");
        this.client = clientHost.boot();
        ChannelPlan plan = new ChannelPlan(CHANNEL);
        plan.putOrdererOrg(
                cast.ordering().definition(),
                IntStream.rangeClosed(1, members)
                        .mapToObj(TestIdentities::addressOf)
                        .toList());
        plan.putApplicationOrg(cast.org().definition(), List.of());
        plan.setBatch(3, 2 << 20, 10 << 20, ofMillis(50));
        List<Consenter> consenters =
                IntStream.rangeClosed(1, members).mapToObj(cast::consenter).toList();
        plan.orderBy(type, consenters, List.of());
        edit.accept(plan);
        this.chain = new ChainAudit(plan.genesis(Simulation.EPOCH, simulation.random()), cast.trust());
        this.log = new SimulatedLog(simulation, type.equals(RaftConfig.TYPE) ? type : OrderingConfig.KAFKA);
        for (int id = 1; id <= members; id++) {
            addReplica(id, TestIdentities.addressOf(id).host());
        }
    }

    /** Adds a node with the identity of consenter {@code id}. Under another name than that consenter's, it is a twin. */
    public TestReplica addReplica(int id, String hostName) {
        TestReplica replica = new TestReplica(this, id, simulation.addHost(hostName));
        replicas.add(replica);
        return replica;
    }

    public Simulation sim() {
        return simulation;
    }

    public TestIdentities cast() {
        return cast;
    }

    public NodeRuntime client() {
        return client;
    }

    public Host clientHost() {
        return clientHost;
    }

    public List<TestReplica> replicas() {
        return replicas;
    }

    public TestReplica replica(int id) {
        return replicas.get(id - 1);
    }

    public List<TestReplica> running() {
        return replicas.stream().filter(TestReplica::isRunning).toList();
    }

    /** The end of the longest chain that any node has. */
    public ChainTip tip() {
        return chain.tip();
    }

    public ChainAudit chain() {
        return chain;
    }

    /** What a Raft or Kafka channel is cut from. */
    public SimulatedLog log() {
        return log;
    }

    public LedgerBlock block(long number) {
        return chain.block(number);
    }

    public boolean isOrdered(ByteString envelope) {
        return chain.isOrdered(envelope);
    }

    public int orderedCount() {
        return chain.orderedCount();
    }

    /** A new, valid transaction. */
    public ByteString transaction(int bytes) {
        return sign(cast.user(), HeaderType.MESSAGE, Randoms.bytes(bytes, simulation.random()));
    }

    /** A configuration update that all admins have signed. */
    public ByteString update(ChannelPlan.Edit edit) {
        return sign(
                cast.admins().get(0), HeaderType.CONFIG_UPDATE, chain.update(edit, cast.admins(), simulation.random()));
    }

    public ByteString sign(SigningIdentity signer, HeaderType type, ByteString data) {
        return chain.allow(EnvelopeDraft.of(signer, type, CHANNEL, data, client).sign());
    }

    /** Lets the chain have an envelope that was signed elsewhere. */
    public void allow(ByteString envelope) {
        chain.allow(envelope);
    }

    /** Runs until the envelope is ordered and all of {@code nodes} have the whole chain. Returns how long that took. */
    public Duration awaitOrdered(ByteString envelope, List<TestReplica> nodes, Duration limit) {
        return simulation.runUntil(
                "a transaction is ordered at " + nodes,
                limit,
                () -> isOrdered(envelope) && nodes.stream().allMatch(node -> node.height() == tip().height()));
    }

    /** Sends a new transaction to one node, and waits until every running one has it. */
    public Duration order(TestReplica through, Duration limit) {
        ByteString envelope = transaction(10);
        through.broadcast(List.of(envelope));
        return awaitOrdered(envelope, running(), limit);
    }
}
