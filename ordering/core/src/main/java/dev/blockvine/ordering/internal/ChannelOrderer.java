package dev.blockvine.ordering.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.Mender;
import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Signer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One channel on one orderer. It follows the ledger, keeps the pool and the memory of recent transactions in step with
 * it, and starts an engine for each configuration in which this node is a member.
 */
public final class ChannelOrderer implements ServedChannel {
    public static final String CONSENTER = "consenter";
    public static final String ONBOARDING = "onboarding";

    private static final Logger log = LoggerFactory.getLogger(ChannelOrderer.class);
    private static final Duration TICK = ofMillis(250);
    private static final Duration EXPIRY_SWEEP = ofSeconds(30);

    private final NodeRuntime runtime;
    private final Chain chain;
    private final ConsensusProvider provider;
    private final ChannelParts parts;
    private final Replication replication;
    private final Mender mender;
    /** Blocks that have verified, and wait to be durable and for their keys. */
    private final Queue<Verified> verified = new ArrayDeque<>();

    private final Queue<Runnable> waitingForRoom = new ArrayDeque<>();
    /** Of the durable chain, which is what engines see. */
    private ChainTip tip;

    private ByteString configHash;
    private Members members;
    private @Nullable JoinPoint joinPoint;
    private @Nullable Epoch epoch;
    private @Nullable String halted;

    /**
     * A ledger and its commit path.
     *
     * @param verifiedTip may be ahead of what is durable
     */
    public record Chain(Ledger ledger, BlockIntake intake, Supplier<ChainTip> verifiedTip) {}

    /** The config block that the operator joined with. Until the chain has reached it, the node only fetches. */
    public record JoinPoint(long number, ByteString hash, ChannelConfig config) {}

    private static final class Verified {
        private final ChainTip tip;
        private final long bytes;
        private @Nullable Collection<TransactionKey> keys;

        Verified(ChainTip tip, long bytes) {
            this.tip = tip;
            this.bytes = bytes;
        }
    }

    /** @param journalBytes the write-ahead log is shortened each time it has grown by this much */
    public ChannelOrderer(
            NodeRuntime runtime,
            Signer signer,
            Chain chain,
            OrdererState state,
            ConsensusProvider provider,
            @Nullable JoinPoint joinPoint,
            long journalBytes) {
        this.runtime = runtime;
        this.chain = chain;
        this.provider = provider;
        this.tip = chain.verifiedTip.get();
        this.joinPoint = joinPoint != null && joinPoint.number >= tip.height() ? joinPoint : null;
        this.configHash = state.configHash;
        this.members = new Members(tip.config(), signer);
        LeaderClock clock = new LeaderClock();
        this.parts = new ChannelParts(
                runtime,
                signer,
                clock,
                new Pool(clock),
                state.recent,
                new Journal(runtime, state.journal, journalBytes),
                new ClusterLinks(runtime, signer, this::onMessage),
                new Decisions(runtime, chain.intake));
        this.replication = new Replication(runtime, signer, chain.intake, chain.verifiedTip, members);
        this.mender = new Mender(runtime, signer, chain.ledger, chain.verifiedTip, number -> replication.others());
    }

    public void start() {
        chain.intake.addListener((block, origin) -> onVerified(block));
        chain.ledger.addListener(this::advance);
        replication.start();
        mender.start();
        runtime.loop().repeat(TICK, TICK, this::tick);
        runtime.loop()
                .repeat(
                        EXPIRY_SWEEP,
                        EXPIRY_SWEEP,
                        () -> parts.pool().dropExpired(runtime.loop().now()));
        beginEpoch();
    }

    @Override
    public ChannelConfig config() {
        return chain.verifiedTip.get().config();
    }

    @Override
    public Ledger ledger() {
        return chain.ledger;
    }

    @Override
    public boolean isHalted() {
        return halted != null || chain.intake.isHalted();
    }

    public boolean isOnboarding() {
        return joinPoint != null;
    }

    public void describe(ChannelStatus.Builder status) {
        status.setRole(isOnboarding() ? ONBOARDING : epoch != null ? CONSENTER : "follower")
                .addAllWarnings(parts.links().faults())
                .addAllWarnings(mender.warnings());
        Optional.ofNullable(halted).or(parts.journal()::fault).ifPresent(status::setHalted);
        replication.source().ifPresent(orderer -> status.setSource("ordering " + orderer));
        OptionalInt leader = epoch == null ? OptionalInt.empty() : epoch.leader();
        status.setLeading(leader.isPresent() && leader.equals(members.self()));
        if (leader.isPresent() && !members.isSolo()) {
            status.setLeader(members.address(leader.getAsInt()).endpoint().toString());
        }
    }

    ClusterLinks links() {
        return parts.links();
    }

    /** The configuration that transactions are admitted under. */
    ChannelConfig admissionConfig() throws StatusException {
        if (epoch == null) {
            throw new StatusException(
                    Status.SERVICE_UNAVAILABLE,
                    "this orderer is not one of the channel's consenters, or is still fetching its blocks");
        }
        return tip.config();
    }

    /** True if this very envelope is waiting here, or its transaction has been ordered. */
    boolean has(TransactionKey key, ByteString envelope) {
        Admitted held = parts.pool().get(key);
        return held != null ? held.envelope().equals(envelope) : parts.recent().contains(key);
    }

    void submit(Admitted transaction, Runnable onQueued, Consumer<StatusException> onRefused) {
        try {
            ChannelConfig config = admissionConfig();
            if (!parts.isKnown(transaction.key())) {
                if (!parts.pool().hasRoom(Pool.CLIENTS)) {
                    waitingForRoom.add(() -> submit(transaction, onQueued, onRefused));
                    return;
                }
                requireNonNull(epoch)
                        .admit(
                                transaction.sequence() == config.sequence()
                                        ? transaction
                                        : TransactionRules.readmit(transaction, config),
                                Pool.CLIENTS);
            }
        } catch (StatusException e) {
            onRefused.accept(e);
            return;
        }
        onQueued.run();
    }

    private void onMessage(int from, ClusterMessage message) {
        replication.onHeight(from, message.getHeight());
        if (epoch != null) {
            epoch.onMessage(from, message);
        }
    }

    private void tick() {
        parts.clock().advance(TICK);
        replication.tick();
        if (epoch != null) {
            epoch.sendHeartbeats();
            epoch.tick(TICK);
        }
        admitWaiting();
    }

    private void onVerified(LedgerBlock block) {
        Verified entry = new Verified(chain.verifiedTip.get(), RecentTransactions.sizeOf(block));
        verified.add(entry);
        entry.keys = parts.decisions().keysOf(block).orElse(null);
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
            beginEpoch();
        } else if (tip.height() != before.height() && epoch != null) {
            epoch.onCommitted();
        }
        admitWaiting();
    }

    private void apply(Verified block, Collection<TransactionKey> keys) {
        tip = block.tip;
        long number = tip.height() - 1;
        parts.recent().add(number, keys, block.bytes);
        parts.clock().onCommitted(keys.size(), block.bytes);
        keys.forEach(parts.pool()::remove);
        if (tip.lastConfig() == number) {
            configHash = tip.hash();
        }
        if (joinPoint != null && joinPoint.number == number) {
            if (joinPoint.hash.equals(tip.hash())) {
                joinPoint = null;
            } else {
                halted = "the orderers' block " + number
                        + " is not the one that this node joined with; move its folder away and join again";
                log.error("Channel {}: {}", tip.config().channel(), halted);
            }
        }
    }

    private void beginEpoch() {
        if (epoch != null) {
            epoch.close();
            epoch = null;
        }
        members = new Members(tip.config(), parts.signer());
        replication.setMembers(members, joinPoint == null ? null : joinPoint.config);
        if (joinPoint != null) {
            return;
        }
        parts.links().setMembers(members);
        if (members.self().isEmpty()) {
            log.info(
                    "Channel {}: this node is not a consenter at height {}, and only follows the others",
                    tip.config().channel(),
                    tip.height());
            parts.pool().clear();
            return;
        }
        parts.pool().readmit(tip.config());
        epoch = new Epoch(parts, members, () -> tip, configHash, provider);
        epoch.start();
    }

    private void admitWaiting() {
        while (!waitingForRoom.isEmpty() && parts.pool().hasRoom(Pool.CLIENTS)) {
            waitingForRoom.remove().run();
        }
    }
}
