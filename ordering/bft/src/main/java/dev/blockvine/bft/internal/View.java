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
 * Orders blocks within one view, with several blocks in flight. Each block goes through these phases:
 *
 * <pre>
 * pre-prepare   the leader sends a proposal's outline (the hashes of its transactions)
 * prepare       a replica has checked and logged the proposal, which extends all its earlier votes in this view
 * (lock)        a quorum has prepared the block; the replica logs that proof, which also covers the block's ancestors
 * commit        the replica sends a commit vote for each block up to its lock; a quorum of these decides the block
 * endorse       the replica signs a decided block as Fabric's peers expect; a quorum of endorsements is the block's proof
 * </pre>
 *
 * A view starts from its <em>base</em>, which is the block of the highest lock in its NewView (see
 * {@link Proofs}). Replicas prepare the base itself and no block below it. So every lock made in
 * this view is for the base or for a block that extends it.
 */
final class View {
    /**
     * The most blocks that a leader keeps in flight, that is, proposed but not yet in its ledger.
     * {@link #DEPTH_BYTES} limits their bytes. The other replicas accept twice as many blocks and
     * bytes, because their ledgers may be a little behind the leader's.
     */
    private static final int DEPTH = 24;

    private static final long DEPTH_BYTES = 8 << 20;

    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final PersistentState state;
    private final Consumer<String> onLeaderFault;
    private final long view;
    private final Lock base;
    private final Votes votes;
    private final ProposalInbox inbox;
    /** The accepted proposals, from the ledger's height on and without gaps. */
    private final List<Slot> chain = new ArrayList<>();

    private @Nullable WantProposal missingBody;
    private boolean askedForBody;
    private boolean open = true;
    private boolean proposing = true;

    /** An accepted proposal, and the phases that this replica has completed for it. */
    private static final class Slot {
        private final Proposal proposal;
        /**
         * True once the proposal is in the write-ahead log, so that the leader may send it and this
         * replica may send its prepare vote.
         */
        private boolean durable;

        private boolean committed;
        private boolean endorsed;
        private boolean sealed;

        Slot(Proposal proposal) {
            this.proposal = proposal;
        }
    }

    View(ReplicaGroup group, PersistentState state, NewView newView, Consumer<String> onLeaderFault) {
        this.group = group;
        this.context = group.context();
        this.state = state;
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

    /** Ends the view. The replica sends no further vote in it. */
    void close() {
        open = false;
        votes.close();
    }

    /** Makes the leader propose no more blocks. The blocks in flight are still finished. */
    void stopProposing() {
        proposing = false;
    }

    long view() {
        return view;
    }

    boolean hasBlocksInFlight() {
        return !chain.isEmpty() || base.getNumber() >= context.height();
    }

    /** Returns the bytes of the accepted proposals, plus those of the proposals that follow them in the inbox. */
    long bytesInFlight() {
        return chainBytes() + inbox.bytesFrom(next());
    }

    /** Returns true while the next proposal is being fetched or checked. */
    boolean isCompletingProposal() {
        return inbox.isUnchecked(next());
    }

    /** Returns true while the base block, or a missing ancestor of it, is arriving. */
    boolean isReceivingBase() {
        return missingBody != null && baseHolders().anyMatch(context::isReceivingFrom);
    }

    /**
     * Returns the block number after the last proposal that this replica has logged. On the leader,
     * every proposal below that number has been sent.
     */
    long proposed() {
        return context.height() + chain.stream().takeWhile(slot -> slot.durable).count();
    }

    /**
     * Returns the number of the next proposal that this replica needs, if that proposal has been
     * lost. The leader says that it has sent every proposal below {@code leaderProposed}, so any of
     * those that has not arrived is lost.
     */
    OptionalLong lostProposal(long leaderProposed) {
        return next() < leaderProposed && next() > base.getNumber() && !inbox.has(next()) && state.mayVoteAt(next())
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
        if (votes.isInWindow(number) && number >= next() && number > base.getNumber() && state.mayVoteAt(number)) {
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

    /**
     * Takes the base block or an ancestor of it, which this replica has asked for. Only the block's
     * hash is checked, because the base's quorum of prepare votes vouches for that hash.
     */
    void onBody(ByteString bytes) {
        if (missingBody != null) {
            ByteString wanted = missingBody.getHash();
            context.decode(bytes)
                    .filter(proposal -> proposal.hash().equals(wanted))
                    .ifPresent(state::hold);
            advance();
        }
    }

    /**
     * Returns the bytes of the accepted proposals whose numbers are now below the ledger's height.
     * Call it before {@link #onCommitted}, which drops them.
     */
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

    /**
     * Asks for the base block, or the ancestor of it, that this replica lacks, if any. It asks
     * replicas that prepared the base. When the request is repeated, replicas that are already
     * sending data are not asked again.
     */
    void askForMissingBody() {
        if (missingBody != null) {
            PbftMessage.Builder want = PbftMessage.newBuilder().setWant(missingBody);
            baseHolders()
                    .filter(replica -> !askedForBody || !context.isReceivingFrom(replica))
                    .forEach(replica -> group.send(replica, want));
            askedForBody = true;
        }
    }

    /**
     * Returns up to f + 1 other replicas that prepared the base block. At most f replicas are
     * faulty, so f + 1 include a correct one.
     */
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

    /** Takes every step of the protocol that has become possible. */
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
            Proposal body = state.body(hash);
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
        // Adopt the base only if it extends the ledger. If it does not, a later view has put
        // different blocks in the ledger, and the replica will soon leave this view.
        if (hash.equals(context.lastHash())) {
            chain.addAll(slots);
            state.sync(() -> {
                slots.forEach(slot -> slot.durable = true);
                prepare(slots.getLast());
            });
        }
    }

    private void acceptProposals() {
        while (hasRoom(2)) {
            Proposal earlier = state.votedFor(next());
            if (earlier != null) {
                // The replica voted for this proposal before a restart.
                if (!earlier.parentHash().equals(tipHash())) {
                    return;
                }
                Slot slot = new Slot(earlier);
                chain.add(slot);
                state.sync(() -> onLogged(slot));
                continue;
            }
            Proposal proposal = state.mayVoteAt(next()) ? inbox.take(next()) : null;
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
        Invariant.check(open && state.view() == view, "only the current view accepts proposals");
        Invariant.check(proposal.number() == next(), "the accepted proposals have no gap");
        Slot slot = new Slot(proposal);
        chain.add(slot);
        state.vote(proposal, () -> onLogged(slot));
    }

    private void onLogged(Slot slot) {
        if (open && group.leads(view)) {
            group.others().forEach(replica -> group.propose(replica, view, slot.proposal));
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
                state.lock().getView() == view ? state.lock().getNumber() : 0);
        for (int i = chain.size() - 1; i >= 0 && chain.get(i).proposal.number() > above; i--) {
            Proposal proposal = chain.get(i).proposal;
            Optional<SortedMap<Integer, ByteString>> quorum = votes.quorum(Votes.Phase.PREPARE, proposal);
            if (quorum.isPresent()) {
                state.lock(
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
        Lock lock = state.durableLock();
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

    /**
     * Signs (endorses) each decided block, and hands to the ledger each block that has a quorum of
     * such signatures. A block signature stays valid in every view, and anyone can use it. So a
     * replica signs only a decided block, which no other block can replace.
     */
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
                && state.mayVoteAt(next())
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
