package dev.blockvine.bft.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.proto.internal.wire.Vote;
import dev.blockvine.proto.internal.wire.WantProposal;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.SortedMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Ordering within one view, with several blocks in flight:
 *
 * <pre>
 * pre-prepare   the leader sends a proposal's outline
 * prepare       a replica has completed, checked and logged it, and it extends all that the replica voted for in this view
 * (lock)        a quorum has prepared it; the replica logs that proof, which covers the ancestors too
 * commit        the replica says so for each block up to its lock; a quorum of commits decides the block
 * endorse       the replica signs a decided block in Fabric's form; a quorum of endorsements is the block's proof
 * </pre>
 *
 * A view starts from its base, the highest lock in its NewView. Replicas prepare the base itself and nothing below it,
 * so a lock from this view never covers less than the base did.
 */
final class View {
    /** What a leader keeps in flight. A follower, which may be a little behind, accepts twice as much. */
    private static final int DEPTH = 24;

    private static final long DEPTH_BYTES = 8 << 20;

    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final PersistentState promises;
    private final Consumer<String> onLeaderFault;
    private final long view;
    private final Lock base;
    private final Votes votes;
    private final ProposalInbox inbox;
    /** The accepted proposals from the ledger's height on, without gaps. */
    private final List<Slot> chain = new ArrayList<>();

    private @Nullable WantProposal missingBody;
    private boolean askedForBody;
    private boolean open = true;
    private boolean proposing = true;

    private static final class Slot {
        private final Proposal proposal;
        /** True once it is in the log, and so may be sent. */
        private boolean durable;

        private boolean committed;
        private boolean endorsed;
        private boolean sealed;

        Slot(Proposal proposal) {
            this.proposal = proposal;
        }
    }

    View(ReplicaGroup group, PersistentState promises, NewView newView, Consumer<String> onLeaderFault) {
        this.group = group;
        this.context = group.context();
        this.promises = promises;
        this.onLeaderFault = why -> {
            if (open) {
                onLeaderFault.accept(why);
            }
        };
        this.view = newView.getView();
        this.base = Proofs.baseOf(newView);
        this.votes = new Votes(group, view, this::advance);
        this.inbox = new ProposalInbox(this::advance, this.onLeaderFault);
    }

    /** Nothing more is signed or sent for this view. */
    void close() {
        open = false;
        votes.close();
    }

    /** The blocks in flight are finished, and no more are proposed. */
    void stopProposing() {
        proposing = false;
    }

    long view() {
        return view;
    }

    boolean hasBlocksInFlight() {
        return !chain.isEmpty() || base.getNumber() >= context.height();
    }

    /** The size of the proposals that this replica has accepted, and of those that follow them without a gap. */
    long bytesInFlight() {
        return chainBytes() + inbox.bytesFrom(next());
    }

    /** True while the next proposal is being fetched or checked. */
    boolean isCompletingProposal() {
        return inbox.isUnchecked(next());
    }

    /** True while a block of the base is arriving. */
    boolean isReceivingBase() {
        return missingBody != null && baseHolders().anyMatch(context::isReceivingFrom);
    }

    /** The number after the last proposal that the leader has sent. */
    long proposed() {
        return context.height() + chain.stream().takeWhile(slot -> slot.durable).count();
    }

    /** The number of the next proposal if it should have come from the leader by now. */
    OptionalLong lostProposal(long leaderProposed) {
        return next() < leaderProposed && next() > base.getNumber() && !inbox.has(next()) && promises.mayVoteAt(next())
                ? OptionalLong.of(next())
                : OptionalLong.empty();
    }

    void onPrePrepare(PrePrepare header) {
        offer(
                header.getNumber(),
                header.getSize(),
                done -> context.checkOutline(header.getNumber(), header.getOutline(), header.getSize(), done));
    }

    void onWholePrePrepare(long number, ByteString bytes) {
        offer(number, bytes.size(), done -> context.check(bytes, done));
    }

    private void offer(long number, int size, Consumer<Consumer<Optional<Proposal>>> check) {
        if (votes.isInWindow(number) && number >= next() && number > base.getNumber() && promises.mayVoteAt(number)) {
            inbox.add(number, size, number == next(), check);
        }
    }

    void onVote(int from, Votes.Phase phase, Vote vote) {
        if (votes.add(from, phase, vote)) {
            advance();
        }
    }

    void onBatch(Proposal proposal) {
        if (mayPropose() && context.mayFollow(proposal, proposals())) {
            accept(proposal);
        }
        advance();
    }

    /** A body is trusted for its hash, which a quorum has prepared. */
    void onBody(ByteString bytes) {
        if (missingBody != null) {
            ByteString wanted = missingBody.getHash();
            context.decode(bytes)
                    .filter(proposal -> proposal.hash().equals(wanted))
                    .ifPresent(promises::hold);
            advance();
        }
    }

    /** The size of the accepted proposals that the ledger has passed, until {@link #onCommitted} drops them. */
    long bytesCommitted() {
        return chain.stream()
                .filter(slot -> slot.proposal.number() < context.height())
                .mapToLong(slot -> slot.proposal.bytes().size())
                .sum();
    }

    void onCommitted() {
        long height = context.height();
        chain.removeIf(slot -> slot.proposal.number() < height);
        if (!chain.isEmpty() && !chain.get(0).proposal.parentHash().equals(context.lastHash())) {
            chain.clear();
        }
        votes.forgetCommitted();
        inbox.forgetBelow(height);
        advance();
    }

    /** Asks those holders that are not sending already. */
    void askForMissingBody() {
        if (missingBody != null) {
            PbftMessage.Builder want = PbftMessage.newBuilder().setWant(missingBody);
            baseHolders()
                    .filter(member -> !askedForBody || !context.isReceivingFrom(member))
                    .forEach(member -> group.send(member, want));
            askedForBody = true;
        }
    }

    /** Enough of those who prepared the base that one of them is correct. */
    private Stream<Integer> baseHolders() {
        return group.others().stream().filter(base::containsPrepares).limit(group.faulty() + 1L);
    }

    void resendProposals(int to, long from) {
        chain.stream()
                .filter(slot ->
                        slot.durable && slot.proposal.number() >= from && slot.proposal.number() > base.getNumber())
                .forEach(slot -> group.propose(to, view, slot.proposal));
    }

    void resendVotes(int to) {
        votes.resendOwn(to);
    }

    /** Takes every step that has become possible. */
    void advance() {
        if (!open) {
            return;
        }
        if (next() <= base.getNumber()) {
            adoptBase();
        } else {
            missingBody = null;
        }
        if (next() > base.getNumber()) {
            acceptProposals();
        }
        lockHighestPrepared();
        commitUpToLock();
        endorseDecided();
        if (mayPropose()) {
            context.requestBatch(proposals());
        }
    }

    private void adoptBase() {
        Deque<Slot> slots = new ArrayDeque<>();
        ByteString hash = base.getHash();
        for (long number = base.getNumber(); number >= context.height(); number--) {
            Proposal body = promises.body(hash);
            if (body == null) {
                boolean isNew = missingBody == null || !missingBody.getHash().equals(hash);
                missingBody = WantProposal.newBuilder()
                        .setNumber(number)
                        .setHash(hash)
                        .build();
                if (isNew) {
                    askedForBody = false;
                    askForMissingBody();
                }
                return;
            }
            slots.addFirst(new Slot(body));
            hash = body.parentHash();
        }
        missingBody = null;
        // If it does not fit, a later view has committed other blocks, and this one will soon be left.
        if (hash.equals(context.lastHash())) {
            chain.addAll(slots);
            promises.sync(() -> {
                slots.forEach(slot -> slot.durable = true);
                prepare(slots.getLast());
            });
        }
    }

    private void acceptProposals() {
        while (hasRoom(2)) {
            Proposal earlier = promises.votedFor(next());
            if (earlier != null) {
                // Voted for before a restart.
                if (!earlier.parentHash().equals(tipHash())) {
                    return;
                }
                Slot slot = new Slot(earlier);
                chain.add(slot);
                promises.sync(() -> onLogged(slot));
                continue;
            }
            Proposal proposal = promises.mayVoteAt(next()) ? inbox.take(next()) : null;
            if (proposal == null) {
                return;
            }
            if (!context.mayFollow(proposal, proposals())) {
                onLeaderFault.accept(
                        "its block " + proposal.number() + " does not continue the chain, or repeats a transaction");
                return;
            }
            accept(proposal);
        }
    }

    private void accept(Proposal proposal) {
        Slot slot = new Slot(proposal);
        chain.add(slot);
        promises.vote(proposal, () -> onLogged(slot));
    }

    private void onLogged(Slot slot) {
        if (open && group.leads(view)) {
            group.others().forEach(member -> group.propose(member, view, slot.proposal));
        }
        prepare(slot);
    }

    private void prepare(Slot slot) {
        slot.durable = true;
        votes.cast(Votes.Phase.PREPARE, slot.proposal);
    }

    private void lockHighestPrepared() {
        long above = Math.max(
                base.getNumber() - 1,
                promises.lock().getView() == view ? promises.lock().getNumber() : 0);
        for (int i = chain.size() - 1; i >= 0 && chain.get(i).proposal.number() > above; i--) {
            Proposal proposal = chain.get(i).proposal;
            Optional<SortedMap<Integer, ByteString>> quorum = votes.quorum(Votes.Phase.PREPARE, proposal);
            if (quorum.isPresent()) {
                promises.lock(
                        Lock.newBuilder()
                                .setView(view)
                                .setNumber(proposal.number())
                                .setHash(proposal.hash())
                                .putAllPrepares(quorum.get())
                                .build(),
                        this::advance);
                return;
            }
        }
    }

    private void commitUpToLock() {
        Lock lock = promises.durableLock();
        long index = lock.getNumber() - context.height();
        if (lock.getView() != view
                || index < 0
                || index >= chain.size()
                || !chain.get((int) index).proposal.hash().equals(lock.getHash())) {
            return;
        }
        for (Slot slot : chain.subList(0, (int) index + 1)) {
            if (!slot.committed) {
                slot.committed = true;
                votes.cast(Votes.Phase.COMMIT, slot.proposal);
            }
        }
    }

    /** An endorsement can be used in any view and by anyone, so it is given only to a block that no other can replace. */
    private void endorseDecided() {
        for (Slot slot : chain) {
            if (!slot.endorsed && votes.isDecided(slot.proposal)) {
                slot.endorsed = true;
                votes.cast(Votes.Phase.ENDORSEMENT, slot.proposal);
            }
            if (!slot.sealed) {
                votes.quorum(Votes.Phase.ENDORSEMENT, slot.proposal).ifPresent(endorsements -> {
                    slot.sealed = true;
                    context.decide(slot.proposal, Proofs.note(view), List.copyOf(endorsements.values()));
                });
            }
        }
    }

    private boolean mayPropose() {
        return open
                && proposing
                && group.leads(view)
                && next() > base.getNumber()
                && promises.mayVoteAt(next())
                && hasRoom(1);
    }

    private boolean hasRoom(int factor) {
        return chain.size() < factor * DEPTH
                && chainBytes() < factor * DEPTH_BYTES
                && (chain.isEmpty() || !chain.get(chain.size() - 1).proposal.isLast());
    }

    private long chainBytes() {
        return chain.stream().mapToLong(slot -> slot.proposal.bytes().size()).sum();
    }

    private long next() {
        return context.height() + chain.size();
    }

    private ByteString tipHash() {
        return chain.isEmpty()
                ? context.lastHash()
                : chain.get(chain.size() - 1).proposal.hash();
    }

    private List<Proposal> proposals() {
        return chain.stream().map(slot -> slot.proposal).toList();
    }
}
