package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.localnet.internal.NodeProcesses;
import dev.blockvine.localnet.internal.NodeProgram;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.internal.TcpProxy;
import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A node that runs as a process. The node dials all its connections through a proxy of its own. The proxy therefore
 * knows which two nodes each connection joins, and can apply their faults.
 */
public final class ProcessNode extends NodeHandle implements Closeable {
    private static final Duration STATUS_AGE = ofMillis(250);

    private final ProcessBackend backend;
    private final NetworkFolder network;
    private final Endpoint address;
    private final TcpProxy proxy;
    private final NodeProcesses processes;
    private final NodeProcesses.Running running;
    private final NodeClient client;
    private final Disk disk = new FileDisk();
    private final ShapedPort port = new ShapedPort();
    private Optional<ChannelStatus> status = Optional.empty();
    private long statusAtNanos;
    private @Nullable Process process;
    private int pauses;
    private boolean corrupted;

    ProcessNode(ProcessBackend backend, NetworkFolder network, String name, Set<Integer> ports) throws IOException {
        super(backend, name);
        this.backend = backend;
        this.network = network;
        this.address = network.read(name).address();
        this.proxy = TcpProxy.tunnelling(ports, (clientPort, targetPort, outwards) -> {
            ShapedPort other = backend.nodes().stream()
                    .filter(handle -> handle.address.port() == targetPort)
                    .findAny()
                    .orElseThrow()
                    .port;
            return outwards ? port.wayTo(other) : other.wayTo(port);
        });
        // The JDK uses a proxy for loopback addresses only if the list of excluded hosts is empty.
        this.processes = new NodeProcesses(
                network,
                NodeProgram.installed(),
                "-Dhttps.proxyHost=" + proxy.address().host() + " -Dhttps.proxyPort="
                        + proxy.address().port() + " -Dhttp.nonProxyHosts= -XX:TieredStopAtLevel=1");
        this.running = processes.killAtExit();
        this.client = network.connect(name);
    }

    /** Returns the id of the node's current process. */
    public long pid() {
        return requireNonNull(process).pid();
    }

    /**
     * Starts the process, and returns the ledger's height from before the start. Reading the height any later would let
     * the node hide lost blocks by fetching them again.
     */
    @Override
    OptionalLong boot() {
        try {
            long[] height = {0};
            if (!corrupted) {
                LedgerScan.scan(disk, ledgerFolder(), block -> height[0]++);
            }
            processes.launch(name());
            process = running.process(name());
            if (pauses > 0) {
                signal("STOP");
            }
            return corrupted ? OptionalLong.empty() : OptionalLong.of(Math.max(1, height[0]));
        } catch (IOException | InvalidDataException e) {
            throw new InvariantViolation(
                    InvariantViolation.DURABILITY, "the ledger of " + this + " cannot be read: " + Text.cause(e));
        }
    }

    @Override
    void kill() {
        if (process != null) {
            process.destroyForcibly().onExit().join();
            process = null;
        }
    }

    void checkAlive() {
        if (process != null && !process.isAlive()) {
            try {
                throw new InvariantViolation(
                        InvariantViolation.SURVIVAL,
                        this + " has ended: " + NodeProcesses.lastLine(network.log(name())));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }

    @Override
    public boolean isRunning() {
        return process != null;
    }

    @Override
    public Runnable pause() {
        pauses++;
        signal("STOP");
        return () -> {
            if (--pauses == 0) {
                signal("CONT");
            }
        };
    }

    private void signal(String name) {
        try {
            if (process != null) {
                new ProcessBuilder("sh", "-c", "kill -s " + name + " " + process.pid())
                        .start()
                        .onExit()
                        .join();
            }
        } catch (IOException e) {
            throw new UnsupportedOperationException("Pausing a process needs sh and kill", e);
        }
    }

    @Override
    public void resetConnections() {
        for (ProcessNode other : backend.nodes()) {
            other.proxy.reset(address.port());
            proxy.reset(other.address.port());
        }
    }

    @Override
    public void setBandwidth(long bitsPerSecond) {
        port.setBandwidth(bitsPerSecond);
    }

    @Override
    Runnable impair(NodeHandle to, Impairment impairment) {
        return port.impair(((ProcessNode) to).port, impairment);
    }

    @Override
    Endpoint address() {
        return address;
    }

    @Override
    Disk disk() {
        return disk;
    }

    @Override
    Path data() {
        return network.home(name()).resolve("data/blockvine");
    }

    @Override
    void flipBit(Path path, long position) throws IOException {
        corrupted = true;
        try (Disk.OpenFile file = disk.openForWriting(path)) {
            file.write(position, ByteString.copyFrom(new byte[] {
                (byte) (file.read(position, 1).byteAt(0) ^ 1)
            }));
        }
    }

    @Override
    Optional<ChannelStatus> status() {
        if (process == null || pauses > 0) {
            return Optional.empty();
        }
        if (statusAtNanos == 0 || System.nanoTime() - statusAtNanos > STATUS_AGE.toNanos()) {
            try {
                status = client.status().getChannelsList().stream().findAny();
            } catch (IOException notUpYet) {
                status = Optional.empty();
            }
            statusAtNanos = System.nanoTime();
        }
        return status;
    }

    @Override
    long bufferedBytes() {
        return 0;
    }

    @Override
    public void close() throws IOException {
        kill();
        port.close();
        client.close();
        proxy.close();
    }
}
