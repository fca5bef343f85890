package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Heartbeat;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.EnvelopeDraft;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.function.Consumer;
import java.util.function.Supplier;

/**
 * Runs one consensus engine for one epoch, which is the stretch of the chain from one config block
 * to the next. An epoch is numbered after the config block that starts it. This class is also the
 * engine's {@link ConsensusContext}, and makes no more calls to the engine once it is closed.
 */
final class Epoch implements ConsensusContext {
    private final OrderingContext orderingContext;
    private final WriteAheadLog wal;
    private final ClusterLinks links;
    private final NodeRuntime runtime;
    private final ConsenterSet consenters;
    private final Supplier<ChainTip> tip;
    private final long number;
    private final int self;
    private final List<Integer> ids;
    private final ProposalRules rules;
    private final ConsenterSignatures signatures;
    private final Batcher batcher;
    private final ClusterOutbox outbox;
    private final Forwarding forwarding;
    private final ForwardRequests requests;
    private final ProposedTransactions proposed;
    private final ProposalAssembler assembler;
    private final ResettableTimer timer;
    private final ConsensusEngine engine;
    private OptionalInt leader = OptionalInt.empty();
    private boolean open = true;

    /**
     * Creates the epoch and its engine, but starts neither.
     *
     * @param configHash the hash of the config block that starts the epoch
     */
    Epoch(
            OrderingContext orderingContext,
            WriteAheadLog wal,
            ClusterLinks links,
            ConsenterSet consenters,
            Supplier<ChainTip> tip,
            ByteString configHash,
            ConsensusProvider provider) {
        this.orderingContext = orderingContext;
        this.wal = wal;
        this.links = links;
        this.runtime = orderingContext.runtime();
        this.consenters = consenters;
        this.tip = tip;
        this.number = tip.get().lastConfig();
        this.self = consenters.self().orElseThrow();
        this.ids = consenters.ids();
        this.rules = new ProposalRules(consenters.config(), number);
        this.signatures = new ConsenterSignatures(orderingContext.signer(), consenters, configHash);
        this.batcher = new Batcher(
                runtime, orderingContext.signer(), rules, orderingContext.pool(), tip, whileOpen(this::onBatch));
        this.outbox = new ClusterOutbox(links, number, () -> tip.get().height());
        this.forwarding = new Forwarding(orderingContext, consenters, outbox);
        this.requests = new ForwardRequests(orderingContext, consenters.config(), links, outbox, this::admit);
        this.proposed = new ProposedTransactions(orderingContext, outbox);
        this.assembler = new ProposalAssembler(orderingContext, rules, links, outbox, requests::takeUnasked);
        this.timer = new ResettableTimer(runtime.loop(), this::onTimeout);
        this.engine = provider.create(this);
    }

    void start() {
        engine.start(wal.begin(number, engine::snapshot));
    }

    void close() {
        checkOpen();
        open = false;
        timer.clear();
        batcher.setLeading(false);
        forwarding.setLeader(OptionalInt.empty());
        assembler.setLeader(OptionalInt.empty());
        requests.close();
    }

    OptionalInt leader() {
        return leader;
    }

    void tick(Duration tick) {
        checkOpen();
        consenters
                .others()
                .forEach(consenter -> outbox.send(
                        consenter, ClusterMessage.newBuilder().setHeartbeat(Heartbeat.getDefaultInstance())));
        requests.ask();
        assembler.ask();
        proposed.forgetBelow(height());
        if (forwarding.tick(tick)) {
            engine.onLeaderTooSlow();
        }
    }

    void onCommitted() {
        checkOpen();
        assembler.forgetBelow(height());
        proposed.forgetBelow(height());
        requests.ask();
        engine.onCommitted();
    }

    /** Returns true while transactions that a proposal needs are arriving from the leader. */
    boolean isReceivingProposal() {
        return assembler.isReceiving();
    }

    /**
     * Lets the engine give up the leadership. Returns true once the node may stop: either the
     * engine says that waiting is of no use, or another consenter leads and the transactions of
     * this node's clients have been ordered.
     */
    boolean handOver() {
        return !engine.handOver()
                || (leader.isPresent()
                        && leader.getAsInt() != self
                        && !orderingContext.pool().holdsFrom(TransactionPool.CLIENTS));
    }

    /**
     * Adds a transaction to the pool, unless it is already known or the epoch is closed. The
     * transaction must have been checked under this epoch's configuration.
     */
    void admit(AdmittedTransaction transaction, int source) {
        if (open
                && !orderingContext.recent().contains(transaction.key())
                && orderingContext.pool().add(transaction, source)) {
            batcher.add(transaction);
            assembler.onAdmitted(transaction);
            if (source == TransactionPool.CLIENTS) {
                forwarding.onLocal(transaction);
                requests.onLocal(transaction.key());
            }
        }
    }

    void onMessage(int from, ClusterMessage message) {
        checkOpen();
        if (message.getEpoch() != number) {
            return;
        }
        switch (message.getKindCase()) {
            case ENGINE -> engine.onMessage(from, message.getEngine());
            case OFFER -> requests.onOffer(from, message.getHeight(), message.getOffer());
            case WANT -> forwarding.onWant(from, message.getWant());
            case FORWARDED -> requests.onAnswer(from, message.getForwarded());
            case FETCH -> proposed.onFetch(from, message.getFetch());
            case FETCHED -> assembler.onFetched(from, message.getFetched());
            case HEARTBEAT, KIND_NOT_SET -> {}
        }
    }

    private void checkOpen() {
        Invariants.check(open, "a closed epoch gets no more events");
    }

    private void onBatch(Proposal proposal) {
        engine.onBatch(proposal);
    }

    private void onTimeout() {
        engine.onTimeout();
    }

    private <T> Consumer<T> whileOpen(Consumer<T> callback) {
        return result -> {
            if (open) {
                callback.accept(result);
            }
        };
    }

    @Override
    public int self() {
        return self;
    }

    @Override
    public List<Integer> members() {
        return ids;
    }

    @Override
    public int quorum() {
        return consenters.config().ordering().quorum();
    }

    @Override
    public long height() {
        return tip.get().height();
    }

    @Override
    public ByteString lastHash() {
        return tip.get().hash();
    }

    @Override
    public void send(int to, ByteString message) {
        runtime.loop().checkOnLoop();
        outbox.send(to, ClusterMessage.ENGINE_FIELD_NUMBER, message);
    }

    @Override
    public void sendPayload(int to, ByteString message) {
        runtime.loop().checkOnLoop();
        outbox.sendPayload(to, ClusterMessage.ENGINE_FIELD_NUMBER, message);
    }

    @Override
    public boolean isReceivingFrom(int member) {
        return links.isReceivingFrom(member);
    }

    @Override
    public boolean takesOutlines(int member) {
        return links.to(member).filter(ConsenterLinks::isOfVersionOne).isEmpty();
    }

    @Override
    public boolean isUnreachable(int member) {
        return links.to(member).filter(ConsenterLinks::isUnreachable).isPresent();
    }

    @Override
    public void setTimer(Duration delay) {
        runtime.loop().checkOnLoop();
        timer.set(delay);
    }

    @Override
    public void log(ByteString record, Runnable onDurable) {
        runtime.loop().checkOnLoop();
        wal.append(record, () -> {
            if (open) {
                onDurable.run();
            }
        });
    }

    @Override
    public void sign(ByteString statement, Consumer<ByteString> onSigned) {
        runtime.loop().checkOnLoop();
        runtime.cpu().submit(() -> signatures.sign(statement), whileOpen(onSigned));
    }

    @Override
    public void verify(List<Signed> statements, Consumer<Boolean> onChecked) {
        runtime.loop().checkOnLoop();
        List<Signed> copy = List.copyOf(statements);
        runtime.cpu().submit(() -> copy.stream().allMatch(signatures::verifies), counted(onChecked));
    }

    @Override
    public void setLeader(OptionalInt next) {
        runtime.loop().checkOnLoop();
        leader = next;
        boolean leading = next.equals(OptionalInt.of(self));
        orderingContext.clock().onNewLeader();
        batcher.setLeading(leading);
        forwarding.setLeader(leading ? OptionalInt.empty() : next);
        assembler.setLeader(leading ? OptionalInt.empty() : next);
        proposed.clear();
    }

    @Override
    public void excuseLeader(Duration time) {
        runtime.loop().checkOnLoop();
        orderingContext.clock().excuse(time);
    }

    @Override
    public void requestBatch(List<Proposal> inFlight) {
        runtime.loop().checkOnLoop();
        batcher.request(inFlight);
    }

    @Override
    public void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked) {
        runtime.loop().checkOnLoop();
        newCheck(onChecked).start(() -> bytes);
    }

    @Override
    public ByteString outline(Proposal proposal) {
        return proposed.outline(ProposedBlock.of(proposal));
    }

    @Override
    public void checkOutline(long number, ByteString outline, int size, Consumer<Optional<Proposal>> onChecked) {
        runtime.loop().checkOnLoop();
        assembler.assemble(number, outline, size, newCheck(onChecked));
    }

    private ProposalCheck newCheck(Consumer<Optional<Proposal>> onChecked) {
        return new ProposalCheck(orderingContext, rules, this::keepProposed, whileOpen(onChecked));
    }

    /**
     * Adds a transaction from a valid proposal to the pool, if the leader's share of the pool has
     * room. The transaction then needs no second check when a client's own copy arrives, and it is
     * not lost if the leader fails.
     */
    private void keepProposed(AdmittedTransaction transaction) {
        if (leader.isPresent() && orderingContext.pool().hasRoom(leader.getAsInt())) {
            admit(transaction, leader.getAsInt());
        }
    }

    @Override
    public Optional<Proposal> decode(ByteString bytes) {
        try {
            return Optional.of(rules.decode(bytes));
        } catch (InvalidDataException e) {
            return Optional.empty();
        }
    }

    @Override
    public boolean mayFollow(Proposal proposal, List<Proposal> inFlight) {
        Proposal parent = inFlight.isEmpty() ? null : inFlight.get(inFlight.size() - 1);
        return proposal.number() == height() + inFlight.size()
                && proposal.parentHash().equals(parent == null ? lastHash() : parent.hash())
                && (parent == null || !parent.isLast())
                && ProposedBlock.of(proposal).keys().stream()
                        .noneMatch(
                                key -> orderingContext.recent().forbids(key) || ProposedBlock.anyHolds(inFlight, key));
    }

    @Override
    public void endorse(Proposal proposal, ByteString note, Consumer<ByteString> onEndorsed) {
        runtime.loop().checkOnLoop();
        ByteString nonce = Randoms.bytes(EnvelopeDraft.NONCE_BYTES, runtime.random());
        runtime.cpu().submit(() -> signatures.endorse(ProposedBlock.of(proposal), note, nonce), whileOpen(onEndorsed));
    }

    @Override
    public void checkEndorsement(
            int member, Proposal proposal, ByteString note, ByteString endorsement, Consumer<Boolean> onChecked) {
        runtime.loop().checkOnLoop();
        runtime.cpu()
                .submit(
                        () -> signatures.isEndorsement(member, ProposedBlock.of(proposal), note, endorsement),
                        counted(onChecked));
    }

    @Override
    public void decide(Proposal proposal, ByteString note, List<ByteString> endorsements) {
        runtime.loop().checkOnLoop();
        orderingContext.sealer().commit(ProposedBlock.of(proposal), note, List.copyOf(endorsements));
    }

    private Consumer<Boolean> counted(Consumer<Boolean> onChecked) {
        return whileOpen(good -> {
            if (!good) {
                runtime.refusals()
                        .add(
                                Refusal.FORGED,
                                "a vote",
                                "a consenter of channel " + consenters.config().channel(),
                                "its signature does not verify");
            }
            onChecked.accept(good);
        });
    }
}
