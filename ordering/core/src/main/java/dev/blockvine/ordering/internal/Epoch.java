package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Heartbeat;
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

/** The life of one engine, from one config block to the next, and that engine's context. Once closed, it calls nothing back. */
final class Epoch implements ConsensusContext {
    private final OrderingContext parts;
    private final WriteAheadLog journal;
    private final ClusterLinks links;
    private final NodeRuntime runtime;
    private final ConsenterSet members;
    private final Supplier<ChainTip> tip;
    private final long number;
    private final int self;
    private final List<Integer> ids;
    private final ProposalRules rules;
    private final ConsenterSignatures notary;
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

    /** @param configHash of the config block that starts it */
    Epoch(
            OrderingContext parts,
            WriteAheadLog journal,
            ClusterLinks links,
            ConsenterSet members,
            Supplier<ChainTip> tip,
            ByteString configHash,
            ConsensusProvider provider) {
        this.parts = parts;
        this.journal = journal;
        this.links = links;
        this.runtime = parts.runtime();
        this.members = members;
        this.tip = tip;
        this.number = tip.get().lastConfig();
        this.self = members.self().orElseThrow();
        this.ids = members.ids();
        this.rules = new ProposalRules(members.config(), number);
        this.notary = new ConsenterSignatures(parts.signer(), members, configHash);
        this.batcher = new Batcher(runtime, parts.signer(), rules, parts.pool(), tip, whileOpen(this::onBatch));
        this.outbox = new ClusterOutbox(links, number, () -> tip.get().height());
        this.forwarding = new Forwarding(parts, members, outbox);
        this.requests = new ForwardRequests(parts, members.config(), links, outbox, this::admit);
        this.proposed = new ProposedTransactions(parts, outbox);
        this.assembler = new ProposalAssembler(parts, rules, links, outbox, requests::takeUnasked);
        this.timer = new ResettableTimer(runtime.loop(), this::onTimeout);
        this.engine = provider.create(this);
    }

    void start() {
        engine.start(journal.begin(number, engine::snapshot));
    }

    void close() {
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
        members.others()
                .forEach(member ->
                        outbox.send(member, ClusterMessage.newBuilder().setHeartbeat(Heartbeat.getDefaultInstance())));
        requests.ask();
        assembler.ask();
        proposed.forgetBelow(height());
        if (forwarding.tick(tick)) {
            engine.onLeaderTooSlow();
        }
    }

    void onCommitted() {
        assembler.forgetBelow(height());
        proposed.forgetBelow(height());
        requests.ask();
        engine.onCommitted();
    }

    /** True while transactions that a proposal needs are arriving from the leader. */
    boolean isReceivingProposal() {
        return assembler.isReceiving();
    }

    /** Lets the engine give up the lead. Returns true once there is nothing more to wait for. */
    boolean handOver() {
        return !engine.handOver()
                || (leader.isPresent()
                        && leader.getAsInt() != self
                        && !parts.pool().holdsFrom(TransactionPool.CLIENTS));
    }

    /** Takes a transaction that was checked under this configuration into the pool. */
    void admit(AdmittedTransaction transaction, int source) {
        if (open && !parts.recent().contains(transaction.key()) && parts.pool().add(transaction, source)) {
            batcher.add(transaction);
            assembler.onAdmitted(transaction);
            if (source == TransactionPool.CLIENTS) {
                forwarding.onLocal(transaction);
                requests.onLocal(transaction.key());
            }
        }
    }

    void onMessage(int from, ClusterMessage message) {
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
        return members.config().ordering().quorum();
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
        outbox.send(to, ClusterMessage.ENGINE_FIELD_NUMBER, message);
    }

    @Override
    public void sendPayload(int to, ByteString message) {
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
        timer.set(delay);
    }

    @Override
    public void log(ByteString record, Runnable onDurable) {
        journal.append(record, () -> {
            if (open) {
                onDurable.run();
            }
        });
    }

    @Override
    public void sign(ByteString statement, Consumer<ByteString> onSigned) {
        runtime.cpu().submit(() -> notary.sign(statement), whileOpen(onSigned));
    }

    @Override
    public void verify(List<Signed> statements, Consumer<Boolean> onChecked) {
        List<Signed> copy = List.copyOf(statements);
        runtime.cpu().submit(() -> copy.stream().allMatch(notary::verifies), counted(onChecked));
    }

    @Override
    public void setLeader(OptionalInt next) {
        leader = next;
        boolean leading = next.equals(OptionalInt.of(self));
        parts.clock().onNewLeader();
        batcher.setLeading(leading);
        forwarding.setLeader(leading ? OptionalInt.empty() : next);
        assembler.setLeader(leading ? OptionalInt.empty() : next);
        proposed.clear();
    }

    @Override
    public void excuseLeader(Duration time) {
        parts.clock().excuse(time);
    }

    @Override
    public void requestBatch(List<Proposal> inFlight) {
        batcher.request(inFlight);
    }

    @Override
    public void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked) {
        newCheck(onChecked).start(() -> bytes);
    }

    @Override
    public ByteString outline(Proposal proposal) {
        return proposed.outline(ProposedBlock.of(proposal));
    }

    @Override
    public void checkOutline(long number, ByteString outline, int size, Consumer<Optional<Proposal>> onChecked) {
        assembler.assemble(number, outline, size, newCheck(onChecked));
    }

    private ProposalCheck newCheck(Consumer<Optional<Proposal>> onChecked) {
        return new ProposalCheck(parts, rules, this::keepProposed, whileOpen(onChecked));
    }

    /** Kept, a proposal's transaction needs no second check when a client's own copy arrives, and it outlives a failed leader. */
    private void keepProposed(AdmittedTransaction transaction) {
        if (leader.isPresent() && parts.pool().hasRoom(leader.getAsInt())) {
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
                        .noneMatch(key -> parts.recent().forbids(key) || ProposedBlock.anyHolds(inFlight, key));
    }

    @Override
    public void endorse(Proposal proposal, ByteString note, Consumer<ByteString> onEndorsed) {
        ByteString nonce = Randoms.bytes(EnvelopeDraft.NONCE_BYTES, runtime.random());
        runtime.cpu().submit(() -> notary.endorse(ProposedBlock.of(proposal), note, nonce), whileOpen(onEndorsed));
    }

    @Override
    public void checkEndorsement(
            int member, Proposal proposal, ByteString note, ByteString endorsement, Consumer<Boolean> onChecked) {
        runtime.cpu()
                .submit(
                        () -> notary.isEndorsement(member, ProposedBlock.of(proposal), note, endorsement),
                        counted(onChecked));
    }

    @Override
    public void decide(Proposal proposal, ByteString note, List<ByteString> endorsements) {
        parts.decisions().commit(ProposedBlock.of(proposal), note, List.copyOf(endorsements));
    }

    private Consumer<Boolean> counted(Consumer<Boolean> onChecked) {
        return whileOpen(good -> {
            if (!good) {
                runtime.refusals()
                        .add(
                                Refusal.FORGED,
                                "a vote",
                                "a consenter of channel " + members.config().channel(),
                                "its signature does not verify");
            }
            onChecked.accept(good);
        });
    }
}
