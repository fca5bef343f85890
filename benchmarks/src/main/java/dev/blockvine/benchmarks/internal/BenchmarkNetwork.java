package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.cli.internal.CliProgram;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NetworkPlan;
import dev.blockvine.localnet.internal.NetworkWriter;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.localnet.internal.Polling;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.scenarios.internal.processes.FabricNet;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.IntStream;

/**
 * Runs one orderer and the peers of one organisation as processes, with TLS, fsync and one transaction per block. If
 * FABRIC_HOME is set, every {@link Contender} runs from the same kind of network folder behind Fabric's Raft orderer.
 * Otherwise Blockvine runs behind its solo orderer.
 */
final class BenchmarkNetwork implements AutoCloseable {
    static final String ORDERER = "orderer0";
    static final Duration TIMEOUT = ofMinutes(10);

    private final Contender contender;
    private final Optional<FabricNet> script = FabricNet.find();
    private final NetworkFolder network;
    private final NodeProcesses processes;
    private final NodeProcesses.Running running;
    private final List<String> peers = new ArrayList<>();
    private final Map<String, NodeClient> clients = new HashMap<>();

    /** Writes the network folder for {@code size} peers, and starts nothing. */
    BenchmarkNetwork(Contender contender, Path folder, int size, String javaOptions)
            throws IOException, InterruptedException {
        this.contender = contender;
        this.network = script.isPresent()
                ? NetworkFolder.open(script.get()
                        .init(
                                folder,
                                NetworkPlan::isFree,
                                size,
                                "--orgs",
                                "1",
                                "--peers",
                                Integer.toString(size),
                                "--spare",
                                "0",
                                "--batch-count",
                                "1",
                                "--mode",
                                contender == Contender.FABRIC_DIRECT ? "direct" : "gossip"))
                : NetworkWriter.write(
                        folder, NetworkPlan.onFreePorts(NetworkPlan.Ordering.solo(1, ofSeconds(1)), List.of(size)));
        this.processes = new NodeProcesses(network, new CliProgram(), javaOptions);
        this.running = processes.runWhileOpen(List.of());
    }

    static String peer(int index) {
        return "peer" + index + ".org1";
    }

    NetworkFolder network() {
        return network;
    }

    /** Returns the names of the running peers. */
    List<String> peers() {
        return peers;
    }

    /** Starts the orderer and {@code count} peers, and waits until the peers have a leader, if they elect one. */
    void start(int count) throws IOException, InterruptedException {
        if (script.isPresent()) {
            script.get().start(network.root(), List.of(ORDERER));
        } else {
            processes.start(List.of(ORDERER));
        }
        add(IntStream.range(0, count).mapToObj(BenchmarkNetwork::peer).toList());
        if (contender != Contender.FABRIC_DIRECT) {
            leader();
        }
    }

    void add(List<String> more) throws IOException, InterruptedException {
        if (contender == Contender.BLOCKVINE) {
            processes.start(more);
        } else {
            script.orElseThrow().start(network.root(), more);
        }
        peers.addAll(more);
    }

    /** Waits until exactly one peer leads, and returns its name. */
    String leader() throws IOException, InterruptedException {
        List<String> leaders = new ArrayList<>();
        Polling.until("one leader", TIMEOUT, ofSeconds(1), () -> {
            leaders.clear();
            for (String peer : peers) {
                if (contender == Contender.BLOCKVINE
                        ? status(peer).getLeading()
                        : FabricNet.leads(network.read(peer).address())) {
                    leaders.add(peer);
                }
            }
            return leaders.size() == 1;
        });
        return leaders.get(0);
    }

    long height(String peer) throws IOException {
        return contender == Contender.BLOCKVINE
                ? status(peer).getHeight()
                : (long) FabricNet.gauge(network.read(peer).address(), "ledger_blockchain_height");
    }

    long pid(String node) throws IOException {
        return Long.parseLong(
                Files.readString(network.home(node).resolve("pid")).strip());
    }

    /** Sends a peer a signal such as KILL or STOP, and no longer counts it as running. */
    void signal(String peer, String signal) throws IOException, InterruptedException {
        if (new ProcessBuilder("sh", "-c", "kill -s " + signal + " " + pid(peer))
                        .start()
                        .waitFor()
                != 0) {
            throw new IOException(peer + " is not running.");
        }
        peers.remove(peer);
    }

    /** Returns the largest resident memory size among the peers. */
    double residentMegabytes() throws IOException {
        double most = 0;
        for (String peer : peers) {
            most = Math.max(most, megabytesOf(pid(peer), "VmRSS:"));
        }
        return most;
    }

    /** Returns the memory figure with the given label from the process's status file in Linux's {@code /proc}. */
    static double megabytesOf(long pid, String label) throws IOException {
        return Files.readAllLines(Path.of("/proc", Long.toString(pid), "status")).stream()
                .filter(line -> line.startsWith(label))
                .mapToDouble(line -> Double.parseDouble(line.replaceAll("\\D", "")) / 1024)
                .sum();
    }

    SocketCounters counters() throws IOException {
        List<Long> pids = new ArrayList<>(List.of(pid(ORDERER)));
        for (String peer : peers) {
            pids.add(pid(peer));
        }
        return new SocketCounters(pids);
    }

    private ChannelStatus status(String peer) throws IOException {
        return clients.computeIfAbsent(peer, network::connect).status().getChannels(0);
    }

    @Override
    public void close() throws IOException {
        clients.values().forEach(NodeClient::close);
        running.close();
        try {
            if (script.isPresent()) {
                script.get().stop(network.root(), List.of());
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
