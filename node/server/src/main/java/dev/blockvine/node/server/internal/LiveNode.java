package dev.blockvine.node.server.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.node.common.internal.NodeCore;
import dev.blockvine.node.common.internal.settings.ConfigBlockFile;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.orderer.internal.settings.AdminSettings;
import dev.blockvine.node.orderer.internal.settings.OrdererFile;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.node.server.internal.admin.AdminServer;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.NodeStatus;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.live.JdkTls;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import dev.blockvine.runtime.internal.live.Transport;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A node that runs on real threads, sockets and files until it is closed. Thread-safe. */
public final class LiveNode implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(LiveNode.class);

    private static final Duration HAND_OVER_LIMIT = ofSeconds(3);

    private final LiveRuntime runtime;
    private final NodeCore node;

    private final @Nullable AdminServer admin;

    private LiveNode(LiveRuntime runtime, NodeCore node, @Nullable AdminServer admin) {
        this.admin = admin;
        this.runtime = runtime;
        this.node = node;
    }

    /**
     * Starts the node that a settings file describes, and returns once it listens.
     *
     * @param joins the files that hold the genesis blocks or later config blocks of the channels to join
     * @throws SetupException if a setting, a file or the address is wrong
     */
    public static LiveNode start(NodeFile file, List<Path> joins) {
        JdkTls.ignoreServerNames();
        Trust trust = file.trust();
        SigningIdentity signer = file.signer(trust);
        List<LedgerBlock> blocks = joins.stream()
                .map(path -> ConfigBlockFile.read(path, "join", trust).block())
                .toList();
        TlsSettings tls = file.tls();
        Optional<AdminSettings> adminSettings =
                file instanceof OrdererFile orderer ? orderer.admin() : Optional.empty();
        Transport transport = file.transport();
        LiveRuntime runtime = new LiveRuntime(file.name(), tls, transport);
        NodeCore node = null;
        AdminServer admin = null;
        try {
            node = file instanceof OrdererFile orderer
                    ? OrdererNode.open(runtime, trust, signer, orderer.settings(), Engines.installed(), blocks)
                    : PeerNode.open(runtime, trust, signer, ((PeerFile) file).settings(), blocks);
            // The admin port is bound before the node starts, so that if the port is busy, the error is not buried
            // among the node's start-up logs.
            admin = adminSettings.isPresent()
                    ? AdminServer.bind(adminSettings.get(), runtime, (OrdererNode) node, trust)
                    : null;
            LiveNode live = new LiveNode(runtime, node, admin);
            runtime.call(() -> {
                live.node.start();
                return live;
            });

            if (admin != null) {
                admin.start();
            }
            if (tls == null) {
                log.warn(
                        "TLS is off in {}, so anyone on the network can read this node's traffic and pose as other nodes.",
                        file.path());
            }
            transport
                    .proxies()
                    .address()
                    .ifPresent(proxy -> log.info(
                            "Other nodes are dialled through the proxy {}, unless they are on loopback or in NO_PROXY",
                            proxy));
            return live;
        } catch (RuntimeException e) {
            if (admin != null) {
                admin.close();
            }
            runtime.close();
            if (node != null) {
                node.close();
            }
            throw e;
        }
    }

    public NodeStatus status() {
        return runtime.call(node::status);
    }

    /** Returns the node's status, or empty if the loop does not answer within {@code limit}. */
    public Optional<NodeStatus> status(Duration limit) {
        return within(limit, answer -> answer.accept(node.status()));
    }

    /** Hands this node's leader roles over to other nodes, and waits up to three seconds for the handover. */
    public void handOver() {
        this.<Boolean>within(HAND_OVER_LIMIT, answer -> node.handOver(() -> answer.accept(true)));
    }

    private <T> Optional<T> within(Duration limit, Consumer<Consumer<T>> job) {
        CompletableFuture<Optional<T>> answer = new CompletableFuture<>();
        runtime.loop().execute(() -> job.accept(value -> answer.complete(Optional.of(value))));
        return answer.completeOnTimeout(Optional.empty(), limit.toNanos(), TimeUnit.NANOSECONDS)
                .join();
    }

    /** Stops the node. It may be called more than once. */
    @Override
    public void close() {
        if (admin != null) {
            admin.close();
        }
        runtime.close();
        node.close();
    }
}
