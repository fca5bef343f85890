package dev.blockvine.scenarios.internal.processes;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.RaftConfig;
import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntPredicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Drives the script {@code integration-tests/fabric-net}, which writes and runs networks of the Fabric release in
 * FABRIC_HOME. The script needs Python 3 with PyYAML.
 */
public record FabricNet(Path script) {

    /**
     * Returns the checkout's script, or empty if FABRIC_HOME is not set or the script is missing. The checkout is the
     * folder that the system property {@code blockvine.root} names, or else the working folder.
     */
    public static Optional<FabricNet> find() {
        Path script = Path.of(System.getProperty("blockvine.root", "."), "integration-tests", "fabric-net")
                .toAbsolutePath()
                .normalize();
        boolean hasFabric = !System.getenv().getOrDefault("FABRIC_HOME", "").isEmpty();
        return hasFabric && Files.exists(script) ? Optional.of(new FabricNet(script)) : Optional.empty();
    }

    /** Writes a network into {@code root}, on ports that are free now, and returns {@code root}. It starts no node. */
    public Path init(Path root, IntPredicate isFree, int nodesPerOrg, String... options)
            throws IOException, InterruptedException {
        // Nothing reserves the ports until the nodes start, so concurrent runs begin their search
        // at different ports.
        int basePort = IntStream.iterate(12_000 + (int) (ProcessHandle.current().pid() % 10) * 100, base -> base + 100)
                .limit(50)
                .filter(base -> IntStream.range(0, 3)
                        .flatMap(org -> IntStream.range(0, 10 * nodesPerOrg).map(i -> base + 1000 * org + i))
                        .allMatch(isFree))
                .findFirst()
                .orElseThrow(() -> new IOException("No run of ports from 12000 on is free."));
        run(
                "init",
                root,
                Stream.concat(Stream.of("--base-port", Integer.toString(basePort)), Stream.of(options))
                        .toList());
        return root;
    }

    /**
     * Writes the genesis block again, with the given values set in the {@code Orderer} section of the channel's
     * configuration.
     */
    public static void setOrdering(Path root, Map<String, ?> values) throws IOException, InterruptedException {
        for (Map.Entry<String, ?> value : values.entrySet()) {
            YamlEdit.set(root.resolve("configtx.yaml"), "Profiles.Channel.Orderer." + value.getKey(), value.getValue());
        }
        exec(List.of(
                Path.of(System.getenv().getOrDefault("FABRIC_HOME", ""), "bin", "configtxgen")
                        .toString(),
                "-configPath",
                root.toString(),
                "-profile",
                "Channel",
                "-channelID",
                "mychannel",
                "-outputBlock",
                NetworkFolder.open(root).genesis().toString()));
    }

    /**
     * Turns the first three orderers of a BFT network into the consenters of a Raft channel, and returns their names.
     * The script itself writes Raft networks with one orderer only.
     */
    public static List<String> turnToRaft(NetworkFolder network) throws IOException, InterruptedException {
        List<String> names = network.orderers().subList(0, 3);
        List<NodeFile> nodes = names.stream().map(network::read).toList();
        List<Map<String, Object>> consenters = new ArrayList<>();
        for (NodeFile node : nodes) {
            String certificate =
                    node.mspFolder().resolveSibling("tls/server.crt").toString();
            consenters.add(Map.of(
                    "Host",
                    node.address().host(),
                    "Port",
                    node.address().port(),
                    "ClientTLSCert",
                    certificate,
                    "ServerTLSCert",
                    certificate));
        }
        setOrdering(
                network.root(),
                Map.of(
                        "OrdererType",
                        RaftConfig.TYPE,
                        "EtcdRaft.Consenters",
                        consenters,
                        "ConsenterMapping",
                        List.of(),
                        "Organizations.0.OrdererEndpoints",
                        nodes.stream().map(node -> node.address().toString()).toList()));
        return names;
    }

    /**
     * Returns a Fabric peer's gauge for the channel, such as {@code ledger_blockchain_height}, or 0 before the peer has
     * set it.
     */
    public static double gauge(Endpoint peer, String name) throws IOException {
        URI metrics = URI.create("http://127.0.0.1:" + (peer.port() + 2) + "/metrics");
        try (InputStream in =
                metrics.toURL().openConnection(java.net.Proxy.NO_PROXY).getInputStream()) {
            return new String(in.readAllBytes(), UTF_8)
                    .lines()
                    .filter(line -> line.startsWith(name + "{"))
                    .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' '))))
                    .findFirst()
                    .orElse(0);
        }
    }

    /** Returns whether a Fabric peer has won its election. */
    public static boolean leads(Endpoint peer) throws IOException {
        return gauge(peer, "gossip_leader_election_leader") > 0;
    }

    /** Starts Fabric's own nodes, and joins them to the channel. */
    public void start(Path root, List<String> nodes) throws IOException, InterruptedException {
        run("start", root, nodes);
    }

    /** Kills the named Fabric nodes, or every Fabric node if the list is empty. */
    public void stop(Path root, List<String> nodes) throws IOException, InterruptedException {
        run(nodes.isEmpty() ? "down" : "stop", root, nodes);
    }

    private void run(String verb, Path root, List<String> args) throws IOException, InterruptedException {
        exec(Stream.concat(Stream.of(script.toString(), verb, root.toString()), args.stream())
                .toList());
    }

    private static void exec(List<String> command) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(command).redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        if (process.waitFor() != 0) {
            throw new IOException(String.join(" ", command) + " failed: " + output.strip());
        }
    }
}
