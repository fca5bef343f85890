package dev.blockvine.channel.internal;

import static java.util.Objects.requireNonNull;

import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Failures;
import dev.blockvine.runtime.internal.Loggers;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.ChannelConfig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;

/**
 * Owns everything that one node, peer or orderer, has for one channel: the state, files, ledger, {@link CommitPath} and
 * protocols. Confined to the loop.
 *
 * <p>The channel's work runs in two {@link Scope}s, each of which is a group of timers and jobs that can be cancelled
 * together. The protocols run in one scope, and readers of stored blocks in the other. An exception in either scope
 * halts the channel and closes the protocols' scope, because protocols with a broken state must not go on voting or
 * leading. The readers' scope stays open until the node leaves the channel.
 *
 * @param <P> the protocols of the node's role
 */
public final class ChannelOwner<P extends ChannelProtocols> {
    private static final Logger log = Loggers.under("node", ChannelOwner.class);

    private final String name;
    private final NodeChannels<P> node;
    private final NodeRuntime runtime;
    private final ChannelFiles files;
    private final ChannelLifecycle lifecycle;
    private final Scope protocolScope;
    private final Scope readerScope;
    private final List<Runnable> onClosed = new ArrayList<>();
    private Consumer<ChannelStatus.Builder> describeStart = status -> {};
    private @Nullable Ledger ledger;
    private @Nullable CommitPath commits;
    private @Nullable P protocols;

    /**
     * This is true once the protocols have been told to stop. Their scope closes after the grace period that they ask
     * for.
     */
    private boolean stopping;

    private boolean started;
    private boolean failed;

    ChannelOwner(String name, NodeChannels<P> node, NodeRuntime runtime, ChannelFiles files) {
        this.name = name;
        this.node = node;
        this.runtime = runtime;
        this.files = files;
        this.lifecycle = new ChannelLifecycle(name);
        this.protocolScope = new Scope(runtime, this::fail);
        this.readerScope = new Scope(runtime, this::fail);
    }

    public String name() {
        return name;
    }

    public ChannelLifecycle lifecycle() {
        return lifecycle;
    }

    public ChannelFiles files() {
        return files;
    }

    /** Returns the scope of the protocols, which closes when the channel fails or is left. */
    public Scope protocolScope() {
        return protocolScope;
    }

    /** Returns the scope of the readers of stored blocks, which closes only when the node leaves the channel. */
    public Scope readerScope() {
        return readerScope;
    }

    /** Returns the ledger, which exists once {@link #start} has been called. */
    public Ledger ledger() {
        return requireNonNull(ledger);
    }

    /** Returns the commit path, which exists once {@link #start} has been called. */
    public CommitPath commits() {
        return requireNonNull(commits);
    }

    /**
     * Returns the protocols. They are present from their start until the channel is closed, even while it is halted.
     */
    public Optional<P> protocols() {
        return Optional.ofNullable(protocols);
    }

    /**
     * Sets the function that fills in the channel's status until the protocols start. It may report, for example, how
     * far a join has come.
     */
    public void describeStartWith(Consumer<ChannelStatus.Builder> description) {
        describeStart = description;
    }

    /**
     * Creates the ledger, the commit path and the protocols, and starts them.
     *
     * @param onConfig is called with each new configuration, before any listener is told of the config block
     * @param assemble creates the protocols, and may use this owner's ledger and commit path
     * @param beforeStart is called with the protocols before their first event, so that the caller can add listeners
     */
    public void start(
            ChannelFiles.Opened opened,
            Consumer<ChannelConfig> onConfig,
            Supplier<P> assemble,
            Consumer<P> beforeStart) {
        runtime.loop().checkOnLoop();
        protocolScope.run(() -> {
            lifecycle.become(ChannelState.RUNNING);
            ledger = node.newLedger(opened, readerScope);
            ByteBudget budget = node.blockBudget().share();
            protocolScope.onClose(budget::dissolve);
            commits = new CommitPath(protocolScope, ledger, opened.tip(), budget, lifecycle, onConfig);
            P assembled = assemble.get();
            protocols = assembled;
            beforeStart.accept(assembled);
            commits().start();
            assembled.start();
            started = true;
        });
    }

    /** Returns true once {@link #start} has run to its end, without an exception. */
    public boolean hasStarted() {
        return started;
    }

    private void fail(Throwable bug) {
        runtime.failures().addInChannel(name, bug);
        if (!failed) {
            failed = true;
            try {
                lifecycle.halt(
                        "it failed with " + Failures.describe(bug),
                        "This is a bug in Blockvine: report it with the trace in the log");
            } finally {
                stopProtocols(this::closeProtocolScope);
            }
        }
    }

    private void closeProtocolScope() {
        if (!protocolScope.isClosed()) {
            protocolScope.close(() -> {});
        }
    }

    /** Tells the protocols that they are stopping, and runs {@code next} after the grace period that they ask for. */
    private void stopProtocols(Runnable next) {
        Duration gracePeriod = Duration.ZERO;
        if (protocols != null && !stopping) {
            stopping = true;
            try {
                gracePeriod = protocols.onStopping();
            } catch (RuntimeException | Error e) {
                runtime.failures().addInChannel(name, e);
            }
        }
        if (gracePeriod.isZero()) {
            next.run();
        } else {
            runtime.loop().schedule(gracePeriod, next);
        }
    }

    /** Returns true once {@link #close} has been called. */
    public boolean isClosing() {
        return !onClosed.isEmpty();
    }

    /**
     * Leaves the channel. It is safe to call this method again while the channel is still closing, and every caller's
     * callback then runs.
     *
     * @param whenClosed runs once the files are closed and the channel has been removed from the node's channels
     */
    public void close(Runnable whenClosed) {
        runtime.loop().checkOnLoop();
        boolean isFirst = !isClosing();
        onClosed.add(whenClosed);
        if (isFirst) {
            if (protocols != null) {
                log.info("Leaving channel {}", name);
            }
            stopProtocols(this::end);
        }
    }

    /**
     * Closes the protocols, the ledger and the readers, in that order. The files are closed last, when no disk job is
     * left.
     */
    private void end() {
        lifecycle.become(ChannelState.CLOSED);
        protocols = null;
        Runnable closeReaders = () -> readerScope.close(this::closeFiles);
        protocolScope.close(() -> {
            if (ledger == null) {
                closeReaders.run();
            } else {
                ledger.close(closeReaders);
            }
        });
        node.onLeft(name);
    }

    private void closeFiles() {
        Runnable finish = () -> {
            node.remove(name);
            onClosed.forEach(Runnable::run);
        };
        runtime.io()
                .submit(
                        () -> {
                            files.close();
                            return name;
                        },
                        closed -> finish.run(),
                        alreadyReported -> finish.run());
    }

    public ChannelStatus status() {
        ChannelStatus.Builder status = ChannelStatus.newBuilder().setName(name);
        P running = protocols;
        if (running != null) {
            status.setHeight(ledger().height())
                    .setFirstBlock(ledger().first())
                    .setLastHash(ledger().lastHash())
                    .setHalted(ledger().fault().orElse(""));
            protocolScope.run(() -> running.describe(status));
            if (protocolScope.isClosed()) {
                readerScope.run(() -> running.describeStopped(status));
            }
        } else if (lifecycle.state() == ChannelState.CLOSED) {
            return status.setRole("joining")
                    .setBehind("it is leaving")
                    .setSource("leaving")
                    .build();
        } else if (!lifecycle.isHalted()) {
            describeStart.accept(status);
        }
        lifecycle.haltReason().ifPresent(status::setHalted);
        return status.build();
    }
}
