package dev.blockvine.localnet.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;

/**
 * Runs a network's nodes as processes that can outlive this JVM. It signals only processes that were launched as nodes
 * of this network.
 */
public final class NodeProcesses {
    private static final Duration START_LIMIT = ofMinutes(3);
    private static final Duration STOP_LIMIT = ofSeconds(15);

    private static final long POLL_MILLIS = 100;
    private static final int CROWDED_PEERS_PER_CORE = 2;
    private static final int CROWDED_ORDERERS_PER_CORE = 5;
    private static final Path SETSID = Path.of("/usr/bin/setsid");

    private final NetworkFolder network;
    private final NodeProgram program;
    private final String javaOptions;
    private final String classPath;
    private final Map<String, Process> launched = new ConcurrentHashMap<>();

    public NodeProcesses(NetworkFolder network, NodeProgram program) {
        this(network, program, "");
    }

    /** @param javaOptions JVM options for the nodes, in addition to those in {@code BLOCKVINE_JAVA_OPTS} */
    public NodeProcesses(NetworkFolder network, NodeProgram program, String javaOptions) {
        this(network, program, javaOptions, System.getProperty("java.class.path"));
    }

    /** @param classPath the nodes' class path, which may be that of another release */
    public NodeProcesses(NetworkFolder network, NodeProgram program, String javaOptions, String classPath) {
        this.network = network;
        this.program = program;
        this.classPath = classPath;
        this.javaOptions = javaOptions;
    }

    /**
     * Starts the nodes that are not running, and waits until all answer. If one fails, the nodes that this call started
     * are stopped again.
     */
    public void start(List<String> nodes) throws IOException, InterruptedException {
        List<String> started = new ArrayList<>();
        try {
            for (String node : nodes) {
                if (find(node).isEmpty()) {
                    launch(node);
                    started.add(node);
                }
            }
            for (String node : nodes) {
                awaitAnswer(node);
            }
        } catch (IOException | SetupException e) {
            stop(started);
            throw e;
        }
    }

    /** Starts the nodes. They run until the result is closed or this JVM ends. */
    public Running runWhileOpen(List<String> nodes) throws IOException, InterruptedException {
        Running running = killAtExit();
        start(nodes);
        return running;
    }

    /** Arranges that every process which this object starts is killed when the result is closed or this JVM ends. */
    public Running killAtExit() {
        Running running = new Running();
        Runtime.getRuntime().addShutdownHook(new Thread(running::close));
        return running;
    }

    /** The processes that this object has started. Closing it kills them. */
    public final class Running implements AutoCloseable {
        public Process process(String node) {
            return requireNonNull(launched.get(node));
        }

        @Override
        public void close() {
            launched.values()
                    .forEach(process -> process.destroyForcibly().onExit().join());
        }
    }

    /** Asks the nodes to stop, and kills any that is still running after 15 s. Returns the nodes that were running. */
    public List<String> stop(List<String> nodes) throws IOException, InterruptedException {
        List<String> running = new ArrayList<>();
        for (String node : nodes) {
            if (find(node).map(ProcessHandle::destroy).isPresent()) {
                running.add(node);
            }
        }
        long killAtNanos = System.nanoTime() + STOP_LIMIT.toNanos();
        for (String node : nodes) {
            while (find(node).isPresent()) {
                if (System.nanoTime() - killAtNanos > 0) {
                    find(node).ifPresent(ProcessHandle::destroyForcibly);
                }
                Thread.sleep(POLL_MILLIS);
            }
            Files.deleteIfExists(pidFile(node));
        }
        return running;
    }

    /**
     * Returns the node's process, if it is running. Process IDs are reused, so the ID in the pid file counts only if
     * that process has the node's {@link #mark} on its command line.
     */
    public Optional<ProcessHandle> find(String node) throws IOException {
        if (!Files.exists(pidFile(node))) {
            return Optional.empty();
        }
        String pid =
                Files.readString(pidFile(node), StandardCharsets.ISO_8859_1).strip();
        String mark = mark(node);
        return !pid.matches("\\d{1,18}")
                ? Optional.empty()
                : ProcessHandle.of(Long.parseLong(pid))
                        .filter(process ->
                                process.info().commandLine().orElse("").contains(mark));
    }

    /** Starts a node, and does not wait for it. */
    public void launch(String node) throws IOException {
        String options = System.getenv().getOrDefault("BLOCKVINE_JAVA_OPTS", "") + " " + javaOptions;
        List<String> command = new ArrayList<>();
        // Run the node in its own Unix session, so that it survives the closing of the terminal.
        if (Files.isExecutable(SETSID)) {
            command.add(SETSID.toString());
        }
        command.addAll(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                mark(node),
                "-Xmx512m",
                "-XX:+ExitOnOutOfMemoryError",
                "-XX:+IgnoreUnrecognizedVMOptions",
                "--sun-misc-unsafe-memory-access=allow",
                "--enable-native-access=ALL-UNNAMED"));
        // A node's heap is small and holds mostly large arrays. For such a heap, the default garbage collector's
        // concurrent work costs more than it saves.
        if (!options.contains("GC")) {
            command.add("-XX:+UseSerialGC");
        }
        if (isCrowded(node)) {
            // Many JVMs share few cores here, and their optimising JIT compilers would take the processors from the
            // nodes for minutes. So use only the quick compiler. It is cheap, so let it compile methods much earlier
            // than usual.
            command.addAll(List.of("-XX:TieredStopAtLevel=1", "-XX:CompileThresholdScaling=0.05"));
        }
        Pattern.compile("\\s+")
                .splitAsStream(options)
                .filter(option -> !option.isEmpty())
                .forEach(command::add);
        command.addAll(List.of(
                "-cp",
                classPath,
                program.mainClass(),
                network.isOrderer(node) ? "orderer" : "peer",
                "--config",
                network.config(node).toString(),
                "--join",
                network.genesis().toString()));
        ProcessBuilder builder = new ProcessBuilder(command)
                .redirectErrorStream(true)
                .redirectOutput(
                        ProcessBuilder.Redirect.appendTo(network.log(node).toFile()));
        // Remove the environment variables that override settings. They were meant for one node, and would give all of
        // these nodes the same identity and port.
        builder.environment()
                .keySet()
                .removeIf(name ->
                        name.matches("(CORE_(PEER|OPERATIONS)|ORDERER_(GENERAL|FILELEDGER|ADMIN|OPERATIONS))_.*"));
        Process process = builder.start();
        process.getOutputStream().close();
        Files.writeString(pidFile(node), process.pid() + "\n");
        launched.put(node, process);
    }

    /**
     * Returns true if the machine has too few cores for this node to use the JVM's optimising compiler. The threshold
     * is stricter for peers than for orderers: a peer's heavy work is in native code, so it gains less from that
     * compiler.
     */
    private boolean isCrowded(String node) {
        int cores = Runtime.getRuntime().availableProcessors();
        return network.isOrderer(node)
                ? network.orderers().size() >= CROWDED_ORDERERS_PER_CORE * cores
                : network.nodes().size() - network.orderers().size() >= CROWDED_PEERS_PER_CORE * cores;
    }

    private void awaitAnswer(String node) throws IOException, InterruptedException {
        long giveUpAtNanos = System.nanoTime() + START_LIMIT.toNanos();
        try (NodeClient client = new NodeClient(network.read(node), null)) {
            while (true) {
                Process process = launched.get(node);
                if (process != null && !process.isAlive()) {
                    throw new IOException(node + " did not start: " + lastLine(network.log(node)));
                }
                try {
                    client.status();
                    return;
                } catch (IOException e) {
                    if (System.nanoTime() - giveUpAtNanos > 0) {
                        throw new IOException(
                                node + " does not answer (" + Text.cause(e) + "). See " + network.log(node), e);
                    }
                    Thread.sleep(POLL_MILLIS);
                }
            }
        }
    }

    /** Returns the last line of a log, where a node that has exited gives the reason. */
    public static String lastLine(Path log) throws IOException {
        try (BufferedReader lines = new BufferedReader(new InputStreamReader(Files.newInputStream(log), UTF_8))) {
            return lines.lines()
                    .reduce((earlier, later) -> later)
                    .orElse("its log is empty")
                    .replaceFirst("^blockvine: ", "");
        }
    }

    /**
     * Returns the JVM option that marks a process as this node. The option is derived from the file system's ID for the
     * node's folder, and not from the path, so it stays the same if the folder is renamed.
     */
    private String mark(String node) throws IOException {
        Path home = network.home(node).toRealPath();
        Object key = Objects.requireNonNullElse(
                Files.readAttributes(home, BasicFileAttributes.class).fileKey(), home);
        return "-Dblockvine.node="
                + Hashes.hex(
                        Hashes.sha256(ByteString.copyFromUtf8(key.toString())).substring(0, 8));
    }

    private Path pidFile(String node) {
        return network.home(node).resolve("pid");
    }
}
