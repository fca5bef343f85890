package dev.blockvine.node.internal.embedded;

import static java.util.Objects.requireNonNull;

import com.codahale.metrics.MetricRegistry;
import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.DataFormProbe;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.channel.internal.StoreOpener;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.Channel;
import dev.blockvine.node.NodeStatus;
import dev.blockvine.node.Replica;
import dev.blockvine.node.Replication;
import dev.blockvine.node.common.internal.settings.SettingWarning;
import dev.blockvine.node.common.internal.settings.SettingsReview;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.node.peer.internal.PeerSettings;
import dev.blockvine.node.peer.internal.settings.PeerFile;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.runtime.internal.live.TlsSettings;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Implements the public {@link Blockvine}: a peer that runs in a user's JVM. */
public final class EmbeddedNode implements Blockvine {
    private static final Logger log = LoggerFactory.getLogger(EmbeddedNode.class);
    private static final String CLOSED = "The node has been closed";

    private final LiveRuntime runtime;
    private final PeerNode node;
    private final NodeSigners signers;
    private final OrdererFeed.Settings dialling;
    private final MetricsBinding metrics;
    private final PendingFutures futures;
    private final Map<String, EmbeddedChannel> channels = new ConcurrentHashMap<>();
    /** The channels that are joined or being joined, by name. Confined to the loop. */
    private final Map<String, Join> joins = new HashMap<>();

    /**
     * The lock for each channel's application, by the channel's name. A lock is kept after the channel is left, because
     * a call to the application may still be running. If the channel is joined again, the new application must wait for
     * that call, since both may keep their state in the same file. Confined to the loop.
     */
    private final Map<String, Object> applicationLocks = new HashMap<>();

    private final AtomicBoolean closed = new AtomicBoolean();

    /**
     * A channel that is joined or being joined, with the hash of the config block that it was joined with, and the
     * callers that wait for the join.
     */
    private record Join(ByteString blockHash, List<Waiter<?>> waiters) {}

    private record Waiter<T>(CompletableFuture<T> future, Function<EmbeddedChannel, T> result) {}

    private record Running<S>(EmbeddedChannel channel, ApplicationAdapter<S> application) implements Replica<S> {
        @Override
        public <R> CompletableFuture<R> query(Function<? super S, ? extends R> query) {
            return queryAfter(0, query);
        }

        @Override
        public <R> CompletableFuture<R> queryAfter(long blockNumber, Function<? super S, ? extends R> query) {
            requireNonNull(query);
            return channel.query(blockNumber, () -> application.query(query));
        }
    }

    private EmbeddedNode(
            LiveRuntime runtime,
            PeerNode node,
            NodeSigners signers,
            OrdererFeed.Settings dialling,
            MetricsBinding metrics) {
        this.runtime = runtime;
        this.node = node;
        this.signers = signers;
        this.dialling = dialling;
        this.metrics = metrics;
        this.futures = new PendingFutures(runtime.loop()::execute, runtime.userCodeThreads());
    }

    public static Blockvine start(BuilderOptions options) {
        try {
            PeerFile file = PeerFile.ofProgram(options.file(), options.values());
            NodeSigners signers = NodeSigners.read(file, options);
            TlsSettings tls = file.tls();
            warnOfSettings(file);
            if (tls == null) {
                log.warn("TLS is off, so anyone on the network can read this node's traffic and pose as other nodes.");
            }
            return start(options, file.settings(), signers, new LiveRuntime(file.name(), tls, file.transport()));
        } catch (SetupException e) {
            throw new BlockvineException(Text.cause(e), e);
        }
    }

    private static void warnOfSettings(PeerFile file) {
        // List the unused settings before SettingsReview runs. The review reads settings that an embedded node never
        // uses, and they would then count as used.
        List<String> unused = new ArrayList<>(file.unusedKeys());
        for (SettingWarning warning : SettingsReview.of(file)) {
            log.warn("{}", warning.line());
            unused.remove(warning.setting());
        }
        unused.forEach(key -> log.warn("The setting {} has no effect here. Check its spelling.", Text.safe(key)));
    }

    private static Blockvine start(
            BuilderOptions options, PeerSettings settings, NodeSigners signers, LiveRuntime runtime) {
        MetricsBinding metrics = new MetricsBinding(
                Objects.requireNonNullElseGet(options.metrics(), MetricRegistry::new), settings.name());
        try {
            metrics.addNode(runtime.metrics());
            if (options.server() != null) {
                runtime.serveOn(options.server());
            }
            PeerNode node = PeerNode.withoutChannels(
                    runtime,
                    signers.trust(),
                    signers.node(),
                    settings,
                    options.stores() == null
                            ? StoreOpener.windowed(runtime.disk(), settings.storage())
                            : BlockStoreAdapter.opener(runtime.disk(), options.stores()),
                    options.source() == null
                            ? null
                            : new BlockSourceAdapter(options.source(), runtime.loop(), runtime.userCodeThreads()));
            signers.own().ifPresent(SignerAdapter::markStarted);
            return runtime.call(() -> {
                node.start();
                return new EmbeddedNode(
                        runtime, node, signers, settings.protocols().feed(), metrics);
            });
        } catch (RuntimeException e) {
            signers.own().ifPresent(SignerAdapter::close);
            runtime.close();
            metrics.removeAll();
            throw e;
        }
    }

    /** Runs {@code question} on the loop, and waits for its answer. */
    static <T> T ask(LiveRuntime runtime, Supplier<T> question) {
        try {
            return runtime.call(question);
        } catch (LiveRuntime.ClosedException e) {
            throw new BlockvineException(CLOSED, e);
        }
    }

    @Override
    public CompletableFuture<Channel> join(byte[] configBlock) {
        return join(configBlock, null, channel -> channel);
    }

    @Override
    public <S> CompletableFuture<Replica<S>> join(byte[] configBlock, Replication<S> replication) {
        ApplicationAdapter<S> application = new ApplicationAdapter<>(requireNonNull(replication), transaction -> true);
        return join(configBlock, application, channel -> new Running<>(channel, application));
    }

    private <T> CompletableFuture<T> join(
            byte[] configBlock, @Nullable ApplicationAdapter<?> application, Function<EmbeddedChannel, T> result) {
        LedgerBlock block;
        try {
            // The block is checked here and not on a worker, so that joins and leaves take effect in the order in which
            // the user asked for them.
            block = JoinBlocks.check(ByteString.copyFrom(configBlock), signers.trust());
        } catch (InvalidDataException e) {
            return CompletableFuture.failedFuture(
                    new BlockvineException(
                            "Cannot join: " + Text.safe(e.reason())
                                    + ". Give block 0 of the channel or a later config block, as \"peer channel fetch config\" writes it"));
        }
        return futures.onLoop(future -> {
            Waiter<T> waiter = new Waiter<>(future, result);
            Join existing = joins.get(block.channel());
            EmbeddedChannel running = channels.get(block.channel());
            if (existing == null) {
                begin(block, application, waiter);
            } else if (application != null || !existing.blockHash.equals(block.hash())) {
                futures.fail(future, "This node is on channel " + block.channel() + " already. Leave it first");
            } else if (running == null) {
                existing.waiters.add(waiter);
            } else {
                tell(waiter, running);
            }
        });
    }

    private void begin(LedgerBlock block, @Nullable ApplicationAdapter<?> application, Waiter<?> first) {
        String name = block.channel();
        Join join = new Join(block.hash(), new ArrayList<>(List.of(first)));
        joins.put(name, join);
        if (application != null) {
            application.shareLock(applicationLocks.computeIfAbsent(name, unseen -> new Object()));
        }
        node.channels()
                .join(
                        block,
                        application == null ? null : application.plan(),
                        joined -> {
                            EmbeddedChannel channel = new EmbeddedChannel(
                                    runtime,
                                    joined,
                                    node.ordering(),
                                    new DataFormProbe(joined.links().runtime(), signers.node(), dialling),
                                    signers.client(),
                                    application);
                            channel.start();
                            channels.put(name, channel);
                            // The channel starts after this callback, and a start that fails is a failed join.
                            runtime.loop().execute(() -> {
                                if (joined.owner().hasStarted()) {
                                    onStarted(join, channel);
                                }
                            });
                        },
                        failure -> {
                            if (joins.remove(name, join)) {
                                Optional.ofNullable(channels.remove(name))
                                        .ifPresent(channel -> channel.end("This node could not join channel " + name));
                            }
                            join.waiters.forEach(waiter -> futures.fail(
                                    waiter.future,
                                    new BlockvineException(
                                            "Cannot join " + name + ": " + Text.safe(Text.cause(failure)), failure)));
                        });
    }

    private void onStarted(Join join, EmbeddedChannel channel) {
        List<Waiter<?>> waiters = List.copyOf(join.waiters);
        join.waiters.clear();
        runtime.userCodeThreads().execute(() -> {
            try {
                metrics.addChannel(channel);
            } finally {
                waiters.forEach(waiter -> tell(waiter, channel));
            }
        });
    }

    private <T> void tell(Waiter<T> waiter, EmbeddedChannel channel) {
        futures.complete(waiter.future, waiter.result.apply(channel));
    }

    @Override
    public Optional<Channel> channel(String name) {
        return Optional.ofNullable(channels.get(name));
    }

    @Override
    public CompletableFuture<Void> leave(String name) {
        requireNonNull(name);
        return futures.onLoop(future -> {
            String why = "This node has left channel " + name;
            Optional.ofNullable(joins.remove(name))
                    .ifPresent(join -> join.waiters.forEach(waiter -> futures.fail(waiter.future, why)));
            Optional.ofNullable(channels.remove(name)).ifPresent(channel -> channel.end(why));
            node.channels()
                    .leave(
                            name,
                            () -> runtime.userCodeThreads().execute(() -> {
                                try {
                                    metrics.removeChannel(name);
                                } finally {
                                    futures.complete(future, null);
                                }
                            }));
        });
    }

    @Override
    public NodeStatus status() {
        return ask(runtime, () -> {
            var status = node.status();
            return new StatusViews.OfNode(
                    new MemberView(node.self()),
                    status.getChannelsList().stream()
                            .map(channel -> Optional.ofNullable(channels.get(channel.getName()))
                                    .map(EmbeddedChannel::describe)
                                    .orElseGet(() -> StatusViews.of(channel, List.of(), List.of())))
                            .toList(),
                    Collections.unmodifiableMap(new TreeMap<>(status.getRefusedMap())),
                    Stream.concat(
                                    status.getWarningsList().stream(),
                                    signers.own().flatMap(SignerAdapter::warning).stream())
                            .toList());
        });
    }

    /** Returns the full status that {@code blockvine status} shows. */
    public dev.blockvine.proto.internal.wire.NodeStatus report() {
        return ask(runtime, node::status);
    }

    @Override
    public void close() {
        if (!closed.compareAndSet(false, true)) {
            return;
        }
        // Clear any interrupt for now, as it would disturb the closing of the stores' files.
        boolean interrupted = Thread.interrupted();
        try {
            runtime.close(() -> signers.own().ifPresent(SignerAdapter::close), () -> {
                futures.end(CLOSED);
                channels.values().forEach(channel -> channel.end(CLOSED));
                channels.clear();
            });
            node.close();
            metrics.removeAll();
        } finally {
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }
}
