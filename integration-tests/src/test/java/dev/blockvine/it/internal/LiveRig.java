package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertDoesNotThrow;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.cli.internal.CliProgram;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.Network;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.scenarios.internal.orderers.ChainAudit;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.files.KeyFiles;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.SplittableRandom;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.random.RandomGenerator;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.awaitility.Awaitility;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;

/**
 * Runs the orderers of a network's folder on real sockets, as processes or in this JVM. A client reads each orderer's
 * blocks from block 0 on.
 */
class LiveRig implements OrderingRig, AutoCloseable {

    final NetworkFolder network;
    private final Optional<NodeProcesses> processes;
    private final Map<Integer, LiveNode> inJvm = new HashMap<>();
    private final Trust trust = new Trust(RealSignatures.fastest());
    private final LiveRuntime client;
    private final SigningIdentity user;
    private final List<SigningIdentity> admins;
    private final ChainAudit chain;
    private final RandomGenerator random = new SplittableRandom(1);
    private final List<ChainReader> readers;
    private final AtomicReference<AssertionError> violation = new AtomicReference<>();

    LiveRig(NetworkFolder network, boolean asProcesses) {
        this.network = network;
        this.processes =
                Optional.of(new NodeProcesses(network, new CliProgram())).filter(unused -> asProcesses);
        NodeFile peer = network.read("peer0.org1");
        this.client = new LiveRuntime("rig", peer.tls());
        this.user = peer.signer(NetworkFolder.userBeside(peer).orElseThrow(), "the user", trust);
        this.admins = Stream.of(network.read("orderer0"), peer)
                .map(node -> node.signer(
                        NetworkFolder.adminBeside(node).orElseThrow().resolve("msp"), "the admin", trust))
                .toList();
        this.chain = new ChainAudit(KeyFiles.read(network.genesis(), "genesis"), trust);
        this.readers = all().stream().map(ChainReader::new).toList();
        readers.forEach(reader -> client.loop().execute(reader::dial));
    }

    static NetworkFolder write(Path folder, String channel, NetworkPlan.Ordering ordering) throws IOException {
        NetworkPlan free = NetworkPlan.onFreePorts(ordering, List.of(1));
        return NetworkWriter.write(folder, new NetworkPlan(channel, ordering, free.peersPerOrg(), free.ports()));
    }

    static NetworkPlan.Ordering ordering(String type, int orderers, List<Endpoint> brokers) {
        return new NetworkPlan.Ordering(type, orderers, 3, ofMillis(50), brokers);
    }

    static String name(int node) {
        return "orderer" + node;
    }

    Endpoint address(int node) {
        return network.read(name(node)).address();
    }

    Path ledger(int node) {
        return network.home(name(node))
                .resolve("data/blockvine/channels")
                .resolve(chain.tip().config().channel());
    }

    ChannelStatus status(int node) {
        if (processes.isEmpty()) {
            return inJvm.get(node).status().getChannels(0);
        }
        try (NodeClient asker = network.connect(name(node))) {
            return assertDoesNotThrow(asker::status).getChannels(0);
        }
    }

    /** Starts an orderer in this JVM, and joins it with that block. */
    void start(int node, Path joinBlock) {
        inJvm.put(node, LiveNode.start(network.read(name(node)), List.of(joinBlock)));
    }

    /** Has an orderer that runs in this JVM hand its leadership over. */
    void handOver(int node) {
        inJvm.get(node).handOver();
    }

    /** Deletes the data folder of a node, which must be down. */
    void wipe(int node) throws IOException {
        Folders.delete(network.home(name(node)).resolve("data"));
        readers.get(node).delivered = 0;
    }

    @Override
    public ChainAudit chain() {
        return chain;
    }

    @Override
    public int size() {
        return network.orderers().size();
    }

    @Override
    public RandomGenerator random() {
        return random;
    }

    @Override
    public ByteString transaction(int bytes) {
        return chain.allow(sign(user, HeaderType.MESSAGE, Randoms.bytes(bytes, random)));
    }

    @Override
    public ByteString update(ChannelPlan.Edit edit) {
        return chain.allow(sign(admins.get(0), HeaderType.CONFIG_UPDATE, chain.update(edit, admins, random)));
    }

    private ByteString sign(SigningIdentity signer, HeaderType type, ByteString data) {
        return EnvelopeDraft.of(signer, type, chain.tip().config().channel(), data, client)
                .sign();
    }

    private Network.Connection connect(Endpoint address) {
        return client.network()
                .connect(
                        address,
                        chain.tip().config().ordering().addresses().get(0).tlsAuthorities());
    }

    @Override
    public List<BroadcastResponse> broadcast(int node, List<ByteString> envelopes) {
        List<BroadcastResponse> answers = new CopyOnWriteArrayList<>();
        Endpoint address = address(node);
        client.loop().execute(() -> {
            Network.Connection connection = connect(address);
            MessageStream stream = connection.open(Methods.BROADCAST);
            stream.start(new MessageStream.Listener() {
                @Override
                public void onMessage(ByteString answer) {
                    answers.add(assertDoesNotThrow(() -> BroadcastResponse.parseFrom(answer)));
                }

                @Override
                public void onClosed(String cause) {
                    connection.close();
                }
            });
            envelopes.forEach(stream::send);
            stream.finish();
        });
        return answers;
    }

    @Override
    public void crash(List<Integer> nodes) {
        for (int node : nodes) {
            processes.ifPresentOrElse(
                    running -> assertDoesNotThrow(() -> running.find(name(node)))
                            .orElseThrow()
                            .destroyForcibly(),
                    () -> inJvm.remove(node).close());
        }
        for (int node : nodes) {
            processes.ifPresent(running -> await(
                    "the end of " + name(node),
                    Duration.ZERO,
                    () -> assertDoesNotThrow(() -> running.find(name(node))).isEmpty()));
            long[] stored = {0};
            assertDoesNotThrow(() -> LedgerScan.scan(
                    new FileDisk(), ledger(node), block -> chain.onDurable(name(node), stored[0]++, block)));
            assertThat(stored[0]).as("the blocks on the disk of " + name(node)).isGreaterThanOrEqualTo(height(node));
        }
    }

    @Override
    public void start(List<Integer> nodes) {
        processes.ifPresentOrElse(
                running -> assertDoesNotThrow(() ->
                        running.runWhileOpen(nodes.stream().map(LiveRig::name).toList())),
                () -> nodes.forEach(node -> start(node, network.genesis())));
    }

    @Override
    public OptionalInt leader() {
        return IntStream.range(0, size())
                .filter(node -> (processes.isPresent() || inJvm.containsKey(node))
                        && status(node).getLeading())
                .findFirst();
    }

    @Override
    public long height(int node) {
        return readers.get(node).delivered;
    }

    @Override
    public void await(String goal, Duration limit, BooleanSupplier reached) {
        Awaitility.await(goal)
                .pollInSameThread()
                .pollInterval(ofMillis(10))
                .atMost(ofSeconds(90))
                .until(() -> violation.get() != null || reached.getAsBoolean());
        assertThat(violation.get()).isNull();
    }

    @Override
    public void close() {
        client.close();
        inJvm.values().forEach(LiveNode::close);
        processes.ifPresent(running -> running.killAtExit().close());
    }

    private final class ChainReader implements MessageStream.Listener {
        private final int node;
        private final Endpoint address;
        private volatile long delivered;
        private long next;
        private Network.Connection connection;

        ChainReader(int node) {
            this.node = node;
            this.address = address(node);
        }

        void dial() {
            next = 0;
            connection = connect(address);
            MessageStream stream = connection.open(Methods.ORDERER_DELIVER);
            stream.start(this);
            stream.send(sign(
                    user,
                    HeaderType.DELIVER_SEEK_INFO,
                    SeekInfos.range(SeekInfos.OLDEST, SeekInfos.NEVER).build().toByteString()));
        }

        @Override
        public void onMessage(ByteString message) {
            try {
                DeliverReply reply = assertDoesNotThrow(() -> DeliverReply.parse(message));
                if (reply.status() == null) {
                    chain.onDurable(name(node), next++, reply.block());
                    if (next > delivered) {
                        delivered = next;
                    }
                }
            } catch (AssertionError e) {
                violation.set(e);
            }
        }

        @Override
        public void onClosed(String cause) {
            connection.close();
            client.loop().schedule(ofMillis(200), this::dial);
        }
    }
}
