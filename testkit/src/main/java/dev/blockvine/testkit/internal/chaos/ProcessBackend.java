package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofNanos;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.localnet.internal.Folders;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;

/** Runs a network of processes on loopback, in a temporary folder. The scenario's clock follows real time. */
final class ProcessBackend implements ClusterBackend {
    private static final long POLL_MILLIS = 5;

    private final Simulation clock;
    private final NetworkFolder network;
    private final LiveRuntime client;
    private final SigningIdentity user;
    private final ChainTip origin;
    private final List<ProcessNode> nodes = new ArrayList<>();
    private final BlockingQueue<Runnable> posted = new LinkedBlockingQueue<>();
    private final long startNanos = System.nanoTime();

    private ProcessBackend(NetworkFolder network, long seed) throws IOException, InvalidDataException {
        this.clock = new Simulation(seed);
        this.network = network;
        Trust trust = new Trust(RealSignatures.fastest());
        NodeFile first = network.read("peer0.org1");
        this.user = NetworkFolder.userOf(first, trust);
        this.origin = ChainTip.ofGenesis(
                LedgerBlock.parse(ByteString.copyFrom(Files.readAllBytes(network.genesis()))), trust);
        this.client = new LiveRuntime("chaos", first.tls());
        Set<Integer> ports = network.nodes().stream()
                .map(node -> network.read(node).address().port())
                .collect(Collectors.toSet());
        for (String name : network.nodes()) {
            nodes.add(new ProcessNode(this, network, name, ports));
        }
    }

    static ProcessBackend create(Topology topology, long seed) {
        NetworkPlan.Ordering ordering = new NetworkPlan.Ordering(
                topology.orderers() == 1 ? SoloProvider.TYPE : PbftProvider.TYPE,
                topology.orderers(),
                BATCH_COUNT,
                BATCH_TIMEOUT);
        try {
            return new ProcessBackend(
                    NetworkWriter.write(
                            Files.createTempDirectory("blockvine-chaos"),
                            NetworkPlan.onFreePorts(ordering, topology.peers())),
                    seed);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        } catch (InvalidDataException e) {
            throw new IllegalStateException("A plan makes a valid block", e);
        }
    }

    @Override
    public Simulation clock() {
        return clock;
    }

    @Override
    public List<ProcessNode> nodes() {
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
        posted.add(task);
    }

    @Override
    public boolean advance(Duration duration, BooleanSupplier stop) {
        long endNanos = System.nanoTime() + duration.toNanos();
        while (!clock.advance(ofNanos(System.nanoTime() - startNanos - clock.nanos()), stop)) {
            if (System.nanoTime() - endNanos >= 0) {
                return false;
            }
            nodes.forEach(ProcessNode::checkAlive);
            try {
                for (Runnable task = posted.poll(POLL_MILLIS, TimeUnit.MILLISECONDS);
                        task != null;
                        task = posted.poll()) {
                    clock.after(Duration.ZERO, task);
                }
            } catch (InterruptedException e) {
                Thread.currentThread().interrupt();
                throw new IllegalStateException("The test was interrupted", e);
            }
        }
        return true;
    }

    /**
     * Stops the nodes and deletes the folder. The system property {@code blockvine.keep} keeps the folder, so that its
     * logs can be read.
     */
    @Override
    public void close() {
        client.close();
        try {
            for (ProcessNode handle : nodes) {
                handle.close();
            }
            if (!Boolean.getBoolean("blockvine.keep")) {
                Folders.delete(network.root());
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
