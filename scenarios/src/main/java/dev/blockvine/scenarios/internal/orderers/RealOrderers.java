package dev.blockvine.scenarios.internal.orderers;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.RaftConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.common.Consenter;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * Runs real ordering nodes of any engine on a {@link SimNet}, with one channel and a client. Every block that any node
 * makes durable is audited.
 */
public final class RealOrderers {
    public static final String CHANNEL = "mychannel";

    private final SimNet net;
    private final Simulation simulation;
    private final SimOrg org;
    private final SigningIdentity user;
    private final NodeRuntime client;
    private final List<TestReplica> replicas = new ArrayList<>();
    private final ChainAudit chain;
    private final SimulatedLog log;

    /**
     * Adds the consenters to the network, without starting them. A block is cut at three transactions or after 50 ms,
     * unless {@code edit} changes that.
     */
    public RealOrderers(SimNet net, String type, int consenters, Consumer<ChannelPlan> edit) {
        this.net = net;
        this.simulation = net.sim();
        this.client = net.client();
        this.org = net.addOrg("org1", 0);
        this.user = org.user();
        this.log = new SimulatedLog(simulation, type.equals(RaftConfig.TYPE) ? type : OrderingConfig.KAFKA);
        for (int id = 1; id <= consenters; id++) {
            addReplica(id, nameOf(id));
        }
        ChannelPlan plan = net.plan(CHANNEL, type, net.orderers(), List.of(org));
        plan.setBatch(3, 2 << 20, 10 << 20, ofMillis(50));
        edit.accept(plan);
        this.chain = new ChainAudit(net.genesis(plan).bytes(), net.trust());
    }

    /** Returns the name of consenter {@code id}, which is both its host name and the name in its certificates. */
    public static String nameOf(int id) {
        return "orderer" + id;
    }

    public static Endpoint addressOf(int id) {
        return SimNet.addressOf(nameOf(id));
    }

    /**
     * Adds a node with the identity of consenter {@code id}. If the host name is not that consenter's, the node is a
     * twin: a second node with the same private keys.
     */
    public TestReplica addReplica(int id, String hostName) {
        SimMember member = net.ordering().addMember(hostName, signerOf(id));
        member.host().setCertificate(net.ordering().tlsCertificate(nameOf(id)).certificate());
        TestReplica replica = new TestReplica(this, id, member);
        replicas.add(replica);
        return replica;
    }

    /** Returns the identity of consenter {@code id}, which need not be on the channel. */
    public SigningIdentity signerOf(int id) {
        return net.ordering().identity(nameOf(id), Organisation.ORDERER);
    }

    /** Describes consenter {@code id} as a channel's configuration would list it. */
    public Consenter consenter(int id) {
        return net.consenter(id, nameOf(id));
    }

    public SimNet simNet() {
        return net;
    }

    public Simulation sim() {
        return simulation;
    }

    /** Returns the channel's one application organisation, which has no peers. */
    public SimOrg org() {
        return org;
    }

    /** Returns the identity that signs the client's transactions. */
    public SigningIdentity user() {
        return user;
    }

    /** Returns the admin of the orderers, and then that of the application organisation. */
    public List<SigningIdentity> admins() {
        return List.of(net.ordering().admin(), org.admin());
    }

    public NodeRuntime client() {
        return client;
    }

    public Host clientHost() {
        return net.clientHost();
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

    /** Returns the tip of the longest chain that any node has. */
    public ChainTip tip() {
        return chain.tip();
    }

    public ChainAudit chain() {
        return chain;
    }

    /** Returns the stand-in for Raft's log or Kafka's topic, from which a Raft or Kafka channel's blocks are cut. */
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

    /** Returns a new, valid transaction. */
    public ByteString transaction(int bytes) {
        return sign(user, HeaderType.MESSAGE, Randoms.bytes(bytes, simulation.random()));
    }

    /** Returns a configuration update that all admins have signed. */
    public ByteString update(ChannelPlan.Edit edit) {
        return sign(admins().get(0), HeaderType.CONFIG_UPDATE, chain.update(edit, admins(), simulation.random()));
    }

    public ByteString sign(SigningIdentity signer, HeaderType type, ByteString data) {
        return chain.allow(EnvelopeDraft.of(signer, type, CHANNEL, data, client).sign());
    }

    /** Tells the audit that an envelope which was signed elsewhere may appear in the chain. */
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

    /** Sends a new transaction to one node, and runs until every running node has that transaction in a block. */
    public Duration order(TestReplica through, Duration limit) {
        ByteString envelope = transaction(10);
        through.broadcast(List.of(envelope));
        return awaitOrdered(envelope, running(), limit);
    }
}
