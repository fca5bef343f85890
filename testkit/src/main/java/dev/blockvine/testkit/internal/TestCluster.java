package dev.blockvine.testkit.internal;

import static java.time.Duration.ofMillis;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.Signer;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.update.ConfigUpdates;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.common.ConfigEnvelope;
import org.hyperledger.fabric.protos.common.HeaderType;

/**
 * Real ordering nodes of any engine in one simulation, and a client. Every block that any node makes durable is held
 * to the contract of an ordering service: agreement, an unbroken and properly signed chain, no transaction that nobody
 * submitted, and none twice.
 */
public final class TestCluster {
    public static final String CHANNEL = "mychannel";

    private final Simulation simulation;
    private final Cast cast;
    private final NodeRuntime client;
    private final List<TestReplica> replicas = new ArrayList<>();
    private final List<LedgerBlock> chain = new ArrayList<>();
    private final Set<ByteString> submitted = new HashSet<>();
    private final Map<ByteString, Long> ordered = new HashMap<>();
    private ChainTip tip;

    /** Starts with batches of three transactions or 50 ms, which {@code edit} may change. No node runs yet. */
    public TestCluster(long seed, Cast cast, String type, int members, Consumer<ChannelPlan> edit) {
        this.simulation = new Simulation(seed);
        this.cast = cast;
        this.client = simulation.addHost("client").boot();
        ChannelPlan plan = new ChannelPlan(CHANNEL);
        plan.putOrdererOrg(
                cast.ordering().definition(),
                IntStream.rangeClosed(1, members).mapToObj(Cast::addressOf).toList());
        plan.putApplicationOrg(cast.org().definition(), List.of());
        plan.setBatch(3, 2 << 20, 10 << 20, ofMillis(50));
        if (!type.equals(SoloProvider.TYPE)) {
            plan.orderBy(
                    type,
                    IntStream.rangeClosed(1, members).mapToObj(cast::consenter).toList());
        }
        edit.accept(plan);
        try {
            chain.add(LedgerBlock.parse(plan.genesis(Simulation.EPOCH, simulation.random())));
            tip = ChainTip.ofGenesis(chain.get(0), cast.trust());
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
        for (int id = 1; id <= members; id++) {
            addReplica(id, Cast.addressOf(id).host());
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

    public Cast cast() {
        return cast;
    }

    public NodeRuntime client() {
        return client;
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
        return tip;
    }

    public LedgerBlock block(long number) {
        return chain.get(Math.toIntExact(number));
    }

    public boolean isOrdered(ByteString envelope) {
        return ordered.containsKey(envelope);
    }

    public int orderedCount() {
        return ordered.size();
    }

    /** A new, valid transaction. */
    public ByteString transaction(int bytes) {
        return sign(cast.user(), HeaderType.ENDORSER_TRANSACTION, Chance.bytes(bytes, simulation.random()));
    }

    /** A configuration update that all admins have signed. */
    public ByteString update(ChannelPlan.Edit edit) {
        ChannelPlan plan = new ChannelPlan(tip.config());
        try {
            edit.apply(plan);
            return sign(
                    cast.admins().get(0),
                    HeaderType.CONFIG_UPDATE,
                    ConfigUpdates.write(tip.config(), plan.group(), cast.admins(), simulation.random()));
        } catch (InvalidDataException e) {
            throw new IllegalArgumentException(e);
        }
    }

    public ByteString sign(Signer signer, HeaderType type, ByteString data) {
        ByteString envelope =
                EnvelopeDraft.of(signer, type, CHANNEL, data, client).sign();
        submitted.add(envelope);
        return envelope;
    }

    /** Lets the chain have an envelope that was signed elsewhere. */
    public void allow(ByteString envelope) {
        submitted.add(envelope);
    }

    /** Runs until the envelope is ordered and all of {@code nodes} have the whole chain. Returns how long that took. */
    public Duration awaitOrdered(ByteString envelope, List<TestReplica> nodes, Duration limit) {
        return simulation.runUntil(
                "a transaction is ordered at " + nodes,
                limit,
                () -> isOrdered(envelope) && nodes.stream().allMatch(node -> node.height() == tip.height()));
    }

    /** Sends a new transaction to one node, and waits until every running one has it. */
    public Duration order(TestReplica through, Duration limit) {
        ByteString envelope = transaction(10);
        through.broadcast(List.of(envelope));
        return awaitOrdered(envelope, running(), limit);
    }

    void onDurable(TestReplica at, long number, ByteString bytes) {
        try {
            LedgerBlock block = LedgerBlock.parse(bytes);
            if (number < chain.size()) {
                if (!block(number).hash().equals(block.hash())) {
                    throw new AssertionError("Fork: " + at + " has another block " + number);
                }
                return;
            }
            tip = tip.verify(block);
            chain.add(block);
            List<ByteString> items = !block.isConfig()
                    ? block.items()
                    : List.of(Wire.parse(
                                    ConfigEnvelope.parser(),
                                    block.firstTransaction().data(),
                                    "it")
                            .getLastUpdate()
                            .toByteString());
            for (ByteString item : items) {
                if (!submitted.contains(item)) {
                    throw new AssertionError("Block " + number + " has a transaction that nobody submitted");
                }
                Long earlier = ordered.put(item, number);
                if (earlier != null) {
                    throw new AssertionError("Block " + number + " repeats a transaction of block " + earlier);
                }
            }
        } catch (InvalidDataException e) {
            throw new AssertionError("Block " + number + " of " + at + " does not verify: " + e.reason(), e);
        }
    }
}
