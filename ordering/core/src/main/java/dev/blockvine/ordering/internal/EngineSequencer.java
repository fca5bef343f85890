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
import java.util.Optional;
import java.util.OptionalInt;
import java.util.function.Supplier;
import org.hyperledger.fabric.protos.common.Status;
import org.jspecify.annotations.Nullable;

/** Orders by a {@code ConsensusEngine}: it starts one for each configuration in which this node is a member. */
final class EngineSequencer implements Sequencer {
    private final OrderingContext parts;
    private final ConsensusProvider provider;
    private final Supplier<ChainTip> tip;
    private final WriteAheadLog journal;
    private final ClusterLinks links;
    private final BlockPuller replication;

    /** When each member last sent something under the present configuration. */
    private final Map<Integer, Long> heardAtNanos = new HashMap<>();

    private ByteString configHash;
    private ConsenterSet members;
    private @Nullable Epoch epoch;
    private boolean stopping;
    private @Nullable Runnable onHandedOver;

    /** @param tip of the durable chain */
    EngineSequencer(
            OrderingContext parts,
            ChannelOrderer.Chain chain,
            Supplier<ChainTip> tip,
            OrdererState state,
            ConsensusProvider provider,
            long walBytes) {
        this.parts = parts;
        this.provider = provider;
        this.tip = tip;
        this.configHash = state.configHash;
        this.members = new ConsenterSet(tip.get().config(), parts.signer());
        this.journal = new WriteAheadLog(parts.runtime(), requireNonNull(state.journal), walBytes);
        this.links = new ClusterLinks(parts.runtime(), parts.signer(), this::onMessage);
        this.replication =
                new BlockPuller(parts.runtime(), parts.signer(), chain.intake(), chain.verifiedTip(), members);
    }

    ClusterLinks links() {
        return links;
    }

    @Override
    public void start() {
        replication.start();
    }

    @Override
    public void onConfig(@Nullable ChannelConfig joinConfig) {
        if (epoch != null) {
            epoch.close();
            epoch = null;
        }
        members = new ConsenterSet(tip.get().config(), parts.signer());
        heardAtNanos.clear();
        replication.setMembers(members, joinConfig);
        if (joinConfig != null) {
            return;
        }
        links.setMembers(members);
        if (members.self().isPresent()) {
            parts.pool().readmit(tip.get().config());
            epoch = new Epoch(parts, journal, links, members, tip, configHash, provider);
            epoch.start();
        }
    }

    @Override
    public Optional<String> onDurable(long number, ByteString hash, ByteString note) {
        if (tip.get().lastConfig() == number) {
            configHash = hash;
        }
        return Optional.empty();
    }

    @Override
    public void onCommitted() {
        if (epoch != null) {
            epoch.onCommitted();
        }
        goOnHandingOver();
    }

    @Override
    public void tick(Duration tick) {
        links.tick();
        replication.tick(epoch != null && epoch.isReceivingProposal());
        if (epoch != null) {
            epoch.tick(tick);
        }
        goOnHandingOver();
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

    /** Members send heartbeats with each tick. */
    @Override
    public void call(Endpoint consenter) {}

    @Override
    public boolean hasAnswered(Endpoint consenter, long sinceNanos) {
        return members.idAt(consenter)
                .filter(id -> members.self().equals(OptionalInt.of(id))
                        || heardAtNanos.getOrDefault(id, Long.MIN_VALUE) >= sinceNanos)
                .isPresent();
    }

    @Override
    public void handOver(Runnable onDone) {
        stopping = true;
        onHandedOver = onDone;
        goOnHandingOver();
    }

    private void goOnHandingOver() {
        Runnable onDone = onHandedOver;
        if (onDone != null && (epoch == null || epoch.handOver())) {
            onHandedOver = null;
            onDone.run();
        }
    }

    @Override
    public List<OrderingConfig.Address> others() {
        return replication.others();
    }

    @Override
    public void describe(ChannelStatus.Builder status) {
        status.addAllWarnings(links.warnings());
        journal.fault().ifPresent(status::setHalted);
        replication.source().ifPresent(orderer -> status.setSource("ordering " + orderer));
        OptionalInt leader = epoch == null ? OptionalInt.empty() : epoch.leader();
        status.setLeading(leader.isPresent() && leader.equals(members.self()));
        if (leader.isPresent() && !members.isSolo()) {
            status.setLeader(members.address(leader.getAsInt()).endpoint().toString());
        }
    }

    private void onMessage(int from, ClusterMessage message, boolean isPayload) {
        if (!isPayload) {
            replication.onHeight(from, message.getHeight());
        }
        if (message.getEpoch() == tip.get().lastConfig()) {
            heardAtNanos.put(from, parts.runtime().loop().nanos());
        }
        if (epoch != null) {
            epoch.onMessage(from, message);
        }
    }
}
