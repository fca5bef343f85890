package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.ConsensusEngine;
import dev.blockvine.ordering.ConsensusProvider;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.ClusterMessage;
import dev.blockvine.proto.internal.wire.Heartbeat;
import dev.blockvine.runtime.internal.Alarm;
import dev.blockvine.runtime.internal.Chance;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Text;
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
    private final ChannelParts parts;
    private final Journal journal;
    private final ClusterLinks links;
    private final NodeRuntime runtime;
    private final Members members;
    private final Supplier<ChainTip> tip;
    private final long number;
    private final int self;
    private final List<Integer> ids;
    private final ProposalRules rules;
    private final Notary notary;
    private final Batcher batcher;
    private final Forwarding forwarding;
    private final Alarm timer;
    private final ConsensusEngine engine;
    private OptionalInt leader = OptionalInt.empty();
    private boolean open = true;

    /** @param configHash of the config block that starts it */
    Epoch(
            ChannelParts parts,
            Journal journal,
            ClusterLinks links,
            Members members,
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
        this.notary = new Notary(parts.signer(), members, configHash);
        this.batcher = new Batcher(runtime, parts.signer(), rules, parts.pool(), tip, whileOpen(this::onBatch));
        this.forwarding = new Forwarding(
                parts,
                members.config(),
                members.others(),
                (to, message) -> links.send(to, stamped(message).toByteString()),
                this::admit);
        this.timer = new Alarm(runtime.loop(), this::onTimeout);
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
    }

    OptionalInt leader() {
        return leader;
    }

    void tick(Duration tick) {
        if (forwarding.tick(tick)) {
            engine.onLeaderTooSlow();
        }
    }

    void onCommitted() {
        engine.onCommitted();
    }

    /** Takes a transaction that was checked under this configuration into the pool. */
    void admit(Admitted transaction, int source) {
        if (open && !parts.recent().contains(transaction.key()) && parts.pool().add(transaction, source)) {
            batcher.add(transaction);
            if (source == Pool.CLIENTS) {
                forwarding.onLocal(transaction);
            }
        }
    }

    void onMessage(int from, ClusterMessage message) {
        if (message.getEpoch() != number) {
            return;
        }
        switch (message.getKindCase()) {
            case ENGINE -> engine.onMessage(from, message.getEngine());
            case OFFER -> forwarding.onOffer(from, message.getHeight(), message.getOffer());
            case WANT -> forwarding.onWant(from, message.getWant());
            case FORWARDED -> forwarding.onForwarded(from, message.getForwarded());
            default -> {}
        }
    }

    void sendHeartbeats() {
        ByteString heartbeat = stamped(ClusterMessage.newBuilder().setHeartbeat(Heartbeat.getDefaultInstance()))
                .toByteString();
        members.others().forEach(member -> links.send(member, heartbeat));
    }

    private void onBatch(Proposal proposal) {
        engine.onBatch(proposal);
    }

    private void onTimeout() {
        engine.onTimeout();
    }

    private ClusterMessage stamped(ClusterMessage.Builder message) {
        return message.setEpoch(number).setHeight(height()).build();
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
        links.send(to, Wire.append(stamped(ClusterMessage.newBuilder()), ClusterMessage.ENGINE_FIELD_NUMBER, message));
    }

    @Override
    public boolean isUnreachable(int member) {
        return links.isUnreachable(member);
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
    }

    @Override
    public void requestBatch(List<Proposal> inFlight) {
        batcher.request(inFlight);
    }

    @Override
    public void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked) {
        Consumer<Optional<Proposal>> answer = whileOpen(onChecked);
        new ProposalCheck(
                        runtime,
                        rules,
                        parts.pool(),
                        (candidate, verified) -> {
                            // Kept, they need no second check when a client's own copy arrives, and they outlive a
                            // failed leader.
                            leader.ifPresent(source -> verified.stream()
                                    .takeWhile(transaction -> parts.pool().hasRoom(source))
                                    .forEach(transaction -> admit(transaction, source)));
                            answer.accept(Optional.of(candidate));
                        },
                        why -> {
                            runtime.refusals()
                                    .add(
                                            Refusal.BAD_BLOCK,
                                            "a proposal",
                                            "the leader of channel "
                                                    + members.config().channel(),
                                            Text.cause(why));
                            answer.accept(Optional.empty());
                        })
                .start(bytes);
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
                && Candidate.of(proposal).keys().stream()
                        .noneMatch(key -> parts.recent().forbids(key) || Candidate.anyHolds(inFlight, key));
    }

    @Override
    public void endorse(Proposal proposal, ByteString note, Consumer<ByteString> onEndorsed) {
        ByteString nonce = Chance.bytes(EnvelopeDraft.NONCE_BYTES, runtime.random());
        runtime.cpu().submit(() -> notary.endorse(Candidate.of(proposal), note, nonce), whileOpen(onEndorsed));
    }

    @Override
    public void checkEndorsement(
            int member, Proposal proposal, ByteString note, ByteString endorsement, Consumer<Boolean> onChecked) {
        runtime.cpu()
                .submit(
                        () -> notary.isEndorsement(member, Candidate.of(proposal), note, endorsement),
                        counted(onChecked));
    }

    @Override
    public void decide(Proposal proposal, ByteString note, List<ByteString> endorsements) {
        parts.decisions().commit(Candidate.of(proposal), note, List.copyOf(endorsements));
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
