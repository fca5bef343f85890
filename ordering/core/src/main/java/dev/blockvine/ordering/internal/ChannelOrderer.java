package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.BlockRepairer;
import dev.blockvine.bridge.internal.HeightProbe;
import dev.blockvine.bridge.internal.PrunedBlockReader;
import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.channel.internal.ChannelOwner;
import dev.blockvine.channel.internal.ChannelProtocols;
import dev.blockvine.channel.internal.JoinPoint;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Optional;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs one channel on one orderer. It follows the ledger, updates the transaction pool and the record of recent
 * transactions after each block, and leaves the ordering itself to a {@link Sequencer}.
 */
public final class ChannelOrderer implements ChannelProtocols, ServedChannel {
    public static final String CONSENTER = "consenter";
    public static final String ONBOARDING = "onboarding";

    private static final Logger log = LoggerFactory.getLogger(ChannelOrderer.class);
    private static final Duration TICK = ofMillis(250);
    private static final Duration EXPIRY_SWEEP = ofSeconds(30);

    private final ChannelOwner<ChannelOrderer> owner;
    private final Scope runtime;
    private final Chain chain;

    private final OrderingContext context;
    private final Sequencer sequencer;
    private final KeyQuery keyQuery;
    private final QuorumGuard guard;
    private final BlockRepairer repairer;
    /**
     * The blocks that have been verified but not yet applied to the pool. Each waits until it is
     * durable and its {@link TransactionKey}s have been computed.
     */
    private final Queue<Verified> verified = new ArrayDeque<>();

    private final Queue<Runnable> waitingForRoom = new ArrayDeque<>();
    /** The tip of the durable chain, which is the tip that engines see. */
    private ChainTip tip;

    private @Nullable JoinPoint joinPoint;

    /**
     * A ledger, and the intake that verifies blocks and appends them to it.
     * @param verifiedTip supplies the tip of the verified chain, which may be ahead of the durable
     * chain
     */
    public record Chain(Ledger ledger, BlockIntake intake, Supplier<ChainTip> verifiedTip) {}

    private static final class Verified {
        private final ChainTip tip;
        private final long bytes;
        private final ByteString consenterMetadata;
        private @Nullable Collection<TransactionKey> keys;

        Verified(ChainTip tip, long bytes, ByteString consenterMetadata) {
            this.consenterMetadata = consenterMetadata;
            this.tip = tip;
            this.bytes = bytes;
        }
    }

    /**
     * Creates an orderer for one channel, which has not started.
     * @param walBytes how many bytes the write-ahead log may grow by before a snapshot replaces it
     */
    public ChannelOrderer(
            ChannelOwner<ChannelOrderer> owner,
            SigningIdentity signer,
            OrdererState state,
            Engines.Engine engine,
            @Nullable JoinPoint joinPoint,
            long walBytes,
            KafkaSettings kafka) {
        this.owner = owner;
        this.runtime = owner.protocolScope();
        this.chain = new Chain(owner.ledger(), owner.commits(), owner.commits()::tip);
        this.tip = chain.verifiedTip.get();
        this.joinPoint = joinPoint != null && joinPoint.number() >= tip.height() ? joinPoint : null;
        LeaderClock clock = new LeaderClock();
        this.context = new OrderingContext(
                runtime,
                signer,
                clock,
                new TransactionPool(clock),
                state.recent,
                new BlockSealer(runtime, chain.intake),
                new TransactionChecks(runtime.cpu()),
                new FetchDelay());
        this.sequencer = engine.log() != null
                ? new LogSequencer(context, owner.lifecycle(), chain.intake, () -> tip, state, engine.log(), kafka)
                : new EngineSequencer(context, chain, () -> tip, state, requireNonNull(engine.provider()), walBytes);
        this.keyQuery = new KeyQuery(runtime, signer, tip.config().channel());
        this.guard = new QuorumGuard(
                runtime,
                sequencer,
                () -> tip.height(),
                new HeightProbe(runtime, signer, tip.config().channel()),
                keyQuery);
        this.repairer = new BlockRepairer(
                runtime,
                signer,
                chain.ledger,
                chain.verifiedTip,
                number -> sequencer.others().stream()
                        .map(address -> new PrunedBlockReader.Source(address, Methods.ORDERER_DELIVER))
                        .toList());
    }

    @Override
    public void start() {
        if (joinPoint != null) {
            owner.commits().setTrustedNumber(joinPoint.number());
        }
        sharedLog().ifPresent(shared -> owner.files().closeWith(shared::close));
        chain.intake.addListener((block, origin) -> onVerified(block));
        chain.ledger.addListener(() -> runtime.run(this::advance));
        sequencer.start();
        repairer.start();
        runtime.loop().repeat(TICK, TICK, this::tick);
        runtime.loop()
                .repeat(
                        EXPIRY_SWEEP,
                        EXPIRY_SWEEP,
                        () -> context.pool().dropExpired(runtime.loop().now()));
        onConfig();
    }

    /**
     * Closes the shared log, if any. The log has its own threads, which would otherwise keep this
     * node taking part in Raft or connected to Kafka.
     */
    @Override
    public Duration onStopping() {
        sharedLog()
                .ifPresent(shared -> owner.readerScope()
                        .io()
                        .submit(
                                () -> {
                                    shared.close();
                                    return shared;
                                },
                                closed -> {}));
        return Duration.ZERO;
    }

    public ChannelOwner<ChannelOrderer> owner() {
        return owner;
    }

    @Override
    public ChannelConfig config() {
        return chain.verifiedTip.get().config();
    }

    @Override
    public void serve(MessageStream call, Runnable step) {
        owner.readerScope().serve(call, step);
    }

    @Override
    public NodeRuntime readerRuntime(NodeRuntime node) {
        return owner.readerScope();
    }

    @Override
    public Ledger ledger() {
        return chain.ledger;
    }

    @Override
    public boolean isHalted() {
        return owner.lifecycle().isHalted();
    }

    boolean isOnboarding() {
        return joinPoint != null;
    }

    @Override
    public void describe(ChannelStatus.Builder status) {
        status.setRole(role());
        sequencer.describe(status);
        if (isOnboarding()
                || (sequencer.isConsenter()
                        && status.getBehind().isEmpty()
                        && !status.getSource().isEmpty())) {
            status.setBehind("it is fetching blocks from the other orderers");
        }
        status.addAllWarnings(repairer.warnings());
        status.addAllWarnings(config().warnings());
    }

    /** Returns the links to the other consenters, or empty if a shared log orders the channel. */
    Optional<ClusterLinks> links() {
        return sequencer instanceof EngineSequencer byEngine ? Optional.of(byEngine.links()) : Optional.empty();
    }

    /** Returns the channel's shared log, if any. The log has its own threads, so it must be closed with the node. */
    public Optional<SharedLog> sharedLog() {
        return sequencer instanceof LogSequencer byLog ? Optional.of(byLog.log()) : Optional.empty();
    }

    /**
     * Lets the other orderers take over, because this node is about to stop. Runs {@code onDone}
     * once the node need not wait any longer.
     */
    public void handOver(Runnable onDone) {
        if (runtime.isClosed()) {
            onDone.run();
        } else {
            // If a bug closes the scope first, nothing is left to hand over.
            Runnable finish = new Runnable() {
                private boolean done;

                @Override
                public void run() {
                    if (!done) {
                        done = true;
                        runtime.cancelOnClose(this);
                        onDone.run();
                    }
                }
            };
            runtime.onClose(finish);
            runtime.run(() -> sequencer.handOver(finish));
        }
    }

    TransactionChecks checks() {
        return context.checks();
    }

    KeyQuery keyQuery() {
        return keyQuery;
    }

    QuorumGuard guard() {
        return guard;
    }

    /**
     * Records that a client has sent a transaction that this orderer already knows. Unless the pool
     * holds a client's copy, this counts as a late copy for {@link FetchDelay}.
     */
    void onRepeat(TransactionKey key) {
        if (!context.pool().isFromClient(key)) {
            context.fetchDelay().onLateCopy();
        }
    }

    /** Returns the configuration under which transactions are admitted, or throws if this orderer admits none now. */
    ChannelConfig admissionConfig() throws StatusException {
        if (isHalted()) {
            throw haltedRefusal();
        }
        if (!sequencer.isConsenter()) {
            throw new StatusException(
                    Status.SERVICE_UNAVAILABLE,
                    "this orderer is not one of the channel's consenters, or is still fetching its blocks");
        }
        return tip.config();
    }

    StatusException haltedRefusal() {
        return new StatusException(
                Status.SERVICE_UNAVAILABLE,
                "the channel has halted on this orderer: "
                        + owner.lifecycle().haltReason().orElse("it has left the channel"));
    }

    /**
     * Returns true if the pool holds exactly this envelope. If the pool has nothing under {@code
     * key}, returns whether the transaction has recently been ordered.
     */
    boolean has(TransactionKey key, ByteString envelope) {
        AdmittedTransaction held = context.pool().get(key);
        return held != null
                ? held.envelope().equals(envelope)
                : context.recent().contains(key);
    }

    void submit(AdmittedTransaction transaction, Runnable onQueued, Consumer<StatusException> onRefused) {
        try {
            ChannelConfig config = admissionConfig();
            if (context.isKnown(transaction.key())) {
                onRepeat(transaction.key());
            } else {
                if (!context.pool().hasRoom(TransactionPool.CLIENTS)) {
                    waitingForRoom.add(() -> submit(transaction, onQueued, onRefused));
                    return;
                }
                sequencer.admit(
                        transaction.sequence() == config.sequence()
                                ? transaction
                                : TransactionRules.readmit(transaction, config));
            }
        } catch (StatusException e) {
            onRefused.accept(e);
            return;
        }
        onQueued.run();
    }

    private void tick() {
        context.clock().advance(TICK);
        context.checks().forgetFinished();
        context.fetchDelay().tick();
        sequencer.tick(TICK);
        admitWaiting();
    }

    private void onVerified(LedgerBlock block) {
        Verified entry = new Verified(
                chain.verifiedTip.get(), RecentTransactions.sizeOf(block), LogRecords.consenterMetadataOf(block));
        verified.add(entry);
        entry.keys = context.sealer().keysOf(block).orElse(null);
        if (entry.keys == null) {
            runtime.cpu().submit(() -> TransactionKey.in(block), keys -> {
                entry.keys = keys;
                advance();
            });
        }
    }

    private void advance() {
        ChainTip before = tip;
        while (!verified.isEmpty() && verified.element().tip.height() <= chain.ledger.height()) {
            Collection<TransactionKey> keys = verified.element().keys;
            if (keys == null) {
                break;
            }
            apply(verified.remove(), keys);
        }
        if (tip.lastConfig() != before.lastConfig()) {
            onConfig();
        } else if (tip.height() != before.height()) {
            sequencer.onCommitted();
        }
        admitWaiting();
    }

    private void apply(Verified block, Collection<TransactionKey> keys) {
        Invariants.check(
                block.tip.height() == tip.height() + 1,
                "blocks are applied one after the other",
                tip.height(),
                block.tip.height());
        tip = block.tip;
        long number = tip.height() - 1;
        context.recent().add(number, keys, block.bytes);
        context.clock().onCommitted(keys.size(), block.bytes);
        keys.forEach(context.pool()::remove);
        sequencer.onDurable(number, tip.hash(), block.consenterMetadata);
        if (joinPoint != null && joinPoint.number() == number) {
            if (joinPoint.hash().equals(tip.hash())) {
                joinPoint = null;
            } else {
                owner.lifecycle()
                        .halt("the orderers' block " + number
                                + " is not the one that this node joined with; move its folder away and join again");
            }
        }
    }

    private void onConfig() {
        sequencer.onConfig(joinPoint == null ? null : joinPoint.config());
        if (joinPoint == null && !sequencer.isConsenter()) {
            log.info(
                    "Channel {}: this node is not a consenter at height {}, and only follows the others. The channel does not list its key, or does not let it sign blocks",
                    tip.config().channel(),
                    tip.height());
            context.pool().clear();
        }
    }

    private void admitWaiting() {
        while (!waitingForRoom.isEmpty() && context.pool().hasRoom(TransactionPool.CLIENTS)) {
            waitingForRoom.remove().run();
        }
    }

    @Override
    public void describeStopped(ChannelStatus.Builder status) {
        status.setRole(role());
    }

    private String role() {
        return isOnboarding() ? ONBOARDING : sequencer.isConsenter() ? CONSENTER : "follower";
    }
}
