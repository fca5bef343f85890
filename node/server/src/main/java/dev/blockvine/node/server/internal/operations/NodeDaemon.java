package dev.blockvine.node.server.internal.operations;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;

import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.common.internal.settings.OperationsSettings;
import dev.blockvine.node.server.internal.LiveNode;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs a node as a long-lived program, with its operations endpoint. When the node's certificates are replaced on disk,
 * the daemon hands the node's leader roles over to other nodes and restarts the node, because every link is bound to
 * the old certificates. Thread-safe.
 */
public final class NodeDaemon implements AutoCloseable {
    public static final Duration INTERVAL = ofSeconds(5);

    private static final Logger log = LoggerFactory.getLogger(NodeDaemon.class);
    private static final Duration ANSWER_LIMIT = ofSeconds(5);
    private static final Duration WARNING_INTERVAL = ofHours(1);

    private final NodeFile file;
    private final Trust trust;
    private final MetricHistory history = new MetricHistory();
    private final OperationsRoutes routes;
    private final ScheduledExecutorService timer =
            Executors.newSingleThreadScheduledExecutor(task -> new Thread(task, "operations"));
    private final Map<String, Instant> warnedAt = new HashMap<>();
    private volatile CertificateSet certificates;
    private volatile @Nullable LiveNode node;
    private @Nullable OperationsServer server;
    private Optional<OperationsSettings> served = Optional.empty();

    private NodeDaemon(
            NodeFile file, Trust trust, CertificateSet certificates, LiveNode node, LogControl logs, String version) {
        this.file = file;
        this.trust = trust;
        this.certificates = certificates;
        this.node = node;
        this.routes = new OperationsRoutes(this::sample, history, logs, version);
    }

    /**
     * Starts the node, and returns once it listens.
     *
     * @param interval the time between samples for the status page, and between checks of the certificate files
     * @throws SetupException if a setting, a file or the node's address is wrong
     */
    public static NodeDaemon start(
            NodeFile file, List<Path> joins, LogControl logs, String version, Duration interval) {
        Trust trust = file.trust();
        CertificateSet certificates = CertificateSet.read(file, trust);
        NodeDaemon daemon = new NodeDaemon(file, trust, certificates, LiveNode.start(file, joins), logs, version);
        daemon.tick();
        Future<?> unused = daemon.timer.scheduleWithFixedDelay(
                daemon::tick, interval.toNanos(), interval.toNanos(), TimeUnit.NANOSECONDS);
        return daemon;
    }

    /** Returns the node's status, or empty while the node restarts or its loop does not answer. */
    public Optional<NodeStatus> status() {
        return Optional.ofNullable(node).flatMap(running -> running.status(ANSWER_LIMIT));
    }

    private Optional<NodeSample> sample() {
        Instant now = Instant.now();
        CertificateSet current = certificates;
        return status().map(status -> new NodeSample(
                now, status.toBuilder().addAllWarnings(current.warnings(now)).build(), current.expiries()));
    }

    private synchronized void tick() {
        if (!timer.isShutdown()) {
            attempt("Cannot take up the certificates on disk, and tries again", this::renew);
            // Settings that are shared with a Fabric node may name that node's operations port. A busy port must
            // therefore not stop this node.
            attempt("The operations endpoint is not served as set", this::serve);
            certificates
                    .warnings(Instant.now())
                    .forEach(warning -> warn("This node needs attention: " + warning + "."));
            if (server != null) {
                sample().ifPresent(sample -> history.add(sample.status()));
            }
        }
    }

    private void attempt(String otherwise, Runnable step) {
        try {
            step.run();
        } catch (RuntimeException e) {
            warn(otherwise + ": " + Text.cause(e));
        }
    }

    private void warn(String text) {
        Instant now = Instant.now();
        warnedAt.values().removeIf(time -> time.plus(WARNING_INTERVAL).isBefore(now));
        if (warnedAt.putIfAbsent(text, now) == null) {
            log.warn("{}", Text.safe(text));
        }
    }

    private void renew() {
        CertificateSet found = CertificateSet.read(file, trust);
        if (node == null || !found.equals(certificates)) {
            found.checkValidNow();
            if (node != null) {
                log.info("The certificates on disk have changed, so the node opens again with them");
                stopNode();
            }
            node = LiveNode.start(file, List.of());
            certificates = found;
        }
    }

    private void serve() {
        Optional<OperationsSettings> wanted = file.operations();
        if (!wanted.equals(served)) {
            stopServer();
            // Record the settings before binding, so that a busy port is not tried again. Otherwise this node would
            // take the port as soon as the program that owns it restarts.
            served = wanted;
            server = wanted.map(settings -> OperationsServer.start(settings, routes))
                    .orElse(null);
        }
    }

    private void stopNode() {
        LiveNode running = node;
        node = null;
        if (running != null) {
            running.handOver();
            running.close();
        }
    }

    private void stopServer() {
        if (server != null) {
            server.close();
        }
        server = null;
    }

    /** Hands the node's leader roles over to other nodes, and stops the node. */
    @Override
    public synchronized void close() {
        timer.shutdown();
        stopNode();
        stopServer();
    }
}
