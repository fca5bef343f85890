package dev.blockvine.ordering.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.StatusException;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;

/**
 * Orders a channel with a {@code ConsensusEngine}. It starts a new engine for each configuration in which this node is
 * a consenter.
 */
final class EngineSequencer implements Sequencer {
    private final OrderingContext context;
    private final ConsensusProvider provider;
    private final Supplier<ChainTip> tip;
    private final WriteAheadLog wal;
    private final ClusterLinks links;
    private final BlockPuller blockPuller;

    /** The time at which each consenter last sent a message under the current configuration. */
    private final Map<Integer, Long> heardAtNanos = new HashMap<>();

    private ByteString configHash;
    private ConsenterSet consenters;
    private @Nullable Epoch epoch;
    private boolean stopping;
    private @Nullable Runnable onHandedOver;

    /**
     * Creates a sequencer that has not started.
     *
     * @param tip gives the tip of the durable chain
     */
    EngineSequencer(
            OrderingContext context,
            ChannelOrderer.Chain chain,
            Supplier<ChainTip> tip,
            OrdererState state,
            ConsensusProvider provider,
            long walBytes) {
        this.context = context;
        this.provider = provider;
        this.tip = tip;
        this.configHash = state.configHash;
        this.consenters = new ConsenterSet(tip.get().config(), context.signer());
        this.wal = new WriteAheadLog(context.runtime(), requireNonNull(state.wal), walBytes);
        this.links = new ClusterLinks(context.runtime(), context.signer(), this::onMessage);
        this.blockPuller =
                new BlockPuller(context.runtime(), context.signer(), chain.intake(), chain.verifiedTip(), consenters);
    }

    ClusterLinks links() {
        return links;
    }

    @Override
    public void start() {
        blockPuller.start();
    }

    @Override
    public void onConfig(@Nullable ChannelConfig joinConfig) {
        if (epoch != null) {
            epoch.close();
            epoch = null;
        }
        consenters = new ConsenterSet(tip.get().config(), context.signer());
        heardAtNanos.clear();
        blockPuller.setConsenters(consenters, joinConfig);
        if (joinConfig != null) {
            return;
        }
        links.setConsenters(consenters);
        if (consenters.self().isPresent()) {
            context.pool().readmit(tip.get().config());
            epoch = new Epoch(context, wal, links, consenters, tip, configHash, provider);
            epoch.start();
        }
    }

    @Override
    public void onDurable(long number, ByteString hash, ByteString note) {
        if (tip.get().lastConfig() == number) {
            configHash = hash;
        }
    }

    @Override
    public void onCommitted() {
        if (epoch != null) {
            epoch.onCommitted();
        }
        continueHandOver();
    }

    @Override
    public void tick(Duration tick) {
        links.tick();
        blockPuller.tick(epoch != null && epoch.isReceivingProposal());
        if (epoch != null) {
            epoch.tick(tick);
        }
        continueHandOver();
    }

    @Override
    public boolean isConsenter() {
        return epoch != null;
    }

    @Override
    public void admit(AdmittedTransaction transaction) throws StatusException {
        if (stopping) {
            throw new StatusException(Status.SERVICE_UNAVAILABLE, "this orderer is stopping; send it to another");
        }
        requireNonNull(epoch).admit(transaction, TransactionPool.CLIENTS);
    }

    /**
     * Does nothing, because every consenter sends a heartbeat on each tick without being asked.
     */
    @Override
    public void ping(Endpoint consenter) {}

    @Override
    public boolean hasAnswered(Endpoint consenter, long sinceNanos) {
        return consenters
                .idAt(consenter)
                .filter(id -> consenters.self().equals(OptionalInt.of(id))
                        || heardAtNanos.getOrDefault(id, Long.MIN_VALUE) >= sinceNanos)
                .isPresent();
    }

    @Override
    public void handOver(Runnable onDone) {
        stopping = true;
        onHandedOver = onDone;
        continueHandOver();
    }

    private void continueHandOver() {
        Runnable onDone = onHandedOver;
        if (onDone != null && (epoch == null || epoch.handOver())) {
            onHandedOver = null;
            onDone.run();
        }
    }

    @Override
    public List<OrderingConfig.Address> others() {
        return blockPuller.others();
    }

    @Override
    public void describe(ChannelStatus.Builder status) {
        status.addAllWarnings(links.warnings());
        wal.fault().ifPresent(status::setHalted);
        blockPuller.source().ifPresent(orderer -> status.setSource("ordering " + orderer));
        OptionalInt leader = epoch == null ? OptionalInt.empty() : epoch.leader();
        status.setLeading(leader.isPresent() && leader.equals(consenters.self()));
        if (leader.isPresent() && !consenters.isSolo()) {
            status.setLeader(consenters.address(leader.getAsInt()).endpoint().toString());
        }
    }

    private void onMessage(int from, ClusterMessage message, boolean isPayload) {
        if (!isPayload) {
            blockPuller.onHeight(from, message.getHeight());
        }
        if (message.getEpoch() == tip.get().lastConfig()) {
            heardAtNanos.put(from, context.runtime().loop().nanos());
        }
        if (epoch != null) {
            epoch.onMessage(from, message);
        }
    }
}
