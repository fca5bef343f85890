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
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Ordering within one view, with several blocks in flight:
 *
 * <pre>
 * pre-prepare   the leader sends a proposal
 * prepare       a replica has checked and logged it, and it extends all that the replica voted for in this view
 * (lock)        a quorum has prepared it; the replica logs that proof, which covers the ancestors too
 * commit        the replica endorses each block up to its lock; a quorum of endorsements is the block's proof
 * </pre>
 *
 * A view starts from its base, the highest lock in its NewView. Replicas prepare the base itself and nothing below it,
 * so a lock from this view never covers less than the base did.
 */
final class Round {
    /** How far beyond the ledger messages are kept. */
    private static final int WINDOW = 64;
    /** What a leader keeps in flight. A follower, which may be a little behind, accepts twice as much. */
    private static final int DEPTH = 16;

    private static final long DEPTH_BYTES = 8 << 20;

    private final Group group;
    private final ConsensusContext context;
    private final Promises promises;
    private final Consumer<String> onLeaderFault;
    private final long view;
    private final Lock base;
    private final ByteString note;
    private final Inbox inbox;
    /** The accepted proposals from the ledger's height on, without gaps. */
    private final List<Slot> chain = new ArrayList<>();

    private final NavigableMap<Long, Tally> prepares = new TreeMap<>();
    private final NavigableMap<Long, Tally> commits = new TreeMap<>();
    private @Nullable WantProposal missingBody;
    private boolean open = true;

    private static final class Slot {
        private final Proposal proposal;
        /** True once it is in the log, and so may be sent. */
        private boolean durable;

        private boolean endorsed;
        private boolean decided;

        Slot(Proposal proposal) {
            this.proposal = proposal;
        }
    }

    Round(Group group, Promises promises, NewView newView, Consumer<String> onLeaderFault) {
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
        this.note = Proofs.note(view);
        this.inbox = new Inbox(context, this::advance, this.onLeaderFault);
    }

    /** Nothing more is signed or sent for this view. */
    void close() {
        open = false;
    }

    long view() {
        return view;
    }

    boolean hasBlocksInFlight() {
        return !chain.isEmpty() || base.getNumber() >= context.height();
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

    void onPrePrepare(long number, ByteString bytes) {
        if (isInWindow(number) && number >= next() && number > base.getNumber() && promises.mayVoteAt(number)) {
            inbox.add(number, bytes, number == next());
        }
    }

    void onVote(int from, Vote vote, boolean isCommit) {
        if (isInWindow(vote.getNumber())) {
            tally(isCommit ? commits : prepares, vote.getNumber()).add(from, vote);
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

    void onCommitted() {
        long height = context.height();
        chain.removeIf(slot -> slot.proposal.number() < height);
        if (!chain.isEmpty() && !chain.get(0).proposal.parentHash().equals(context.lastHash())) {
            chain.clear();
        }
        prepares.headMap(height).clear();
        commits.headMap(height).clear();
        inbox.forgetBelow(height);
        advance();
    }

    /** Asks enough of those who prepared the base that one of them is correct. */
    void askForMissingBody() {
        if (missingBody != null) {
            PbftMessage.Builder want = PbftMessage.newBuilder().setWant(missingBody);
            group.others().stream()
                    .filter(base::containsPrepares)
                    .limit(group.faulty() + 1L)
                    .forEach(member -> group.send(member, want));
        }
    }

    void resendProposals(int to, long from) {
        chain.stream()
                .filter(slot ->
                        slot.durable && slot.proposal.number() >= from && slot.proposal.number() > base.getNumber())
                .forEach(slot -> sendProposal(to, slot.proposal));
    }

    void resendVotes(int to) {
        prepares.values()
                .forEach(tally -> tally.voteOf(context.self())
                        .ifPresent(
                                vote -> group.send(to, PbftMessage.newBuilder().setPrepare(vote))));
        commits.values()
                .forEach(tally -> tally.voteOf(context.self())
                        .ifPresent(
                                vote -> group.send(to, PbftMessage.newBuilder().setCommit(vote))));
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
        endorseUpToLock();
        decide();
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
                promises.sync(() -> prepare(slot));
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
        promises.vote(proposal, () -> {
            if (open && group.leads(view)) {
                group.others().forEach(member -> sendProposal(member, proposal));
            }
            prepare(slot);
        });
    }

    private void prepare(Slot slot) {
        slot.durable = true;
        context.sign(
                Proofs.prepare(view, slot.proposal.number(), slot.proposal.hash()),
                signature -> cast(slot.proposal, signature, false));
    }

    private void cast(Proposal proposal, ByteString signature, boolean isCommit) {
        if (!open) {
            return;
        }
        Vote vote = Vote.newBuilder()
                .setView(view)
                .setNumber(proposal.number())
                .setHash(proposal.hash())
                .setSignature(signature)
                .build();
        // Even if this replica has committed the block meanwhile, a slower one may need the vote.
        group.broadcast(
                isCommit
                        ? PbftMessage.newBuilder().setCommit(vote)
                        : PbftMessage.newBuilder().setPrepare(vote));
        if (isInWindow(proposal.number())) {
            tally(isCommit ? commits : prepares, proposal.number()).addOwn(context.self(), vote);
        }
        advance();
    }

    private void lockHighestPrepared() {
        long above = Math.max(
                base.getNumber() - 1,
                promises.lock().getView() == view ? promises.lock().getNumber() : 0);
        for (int i = chain.size() - 1; i >= 0 && chain.get(i).proposal.number() > above; i--) {
            Proposal proposal = chain.get(i).proposal;
            Tally.Check check = (member, signature, onChecked) -> context.verify(
                    List.of(new ConsensusContext.Signed(
                            member, Proofs.prepare(view, proposal.number(), proposal.hash()), signature)),
                    onChecked);
            Optional<SortedMap<Integer, ByteString>> quorum =
                    tally(prepares, proposal.number()).quorum(proposal.hash(), context.quorum(), check, this::advance);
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

    private void endorseUpToLock() {
        Lock lock = promises.durableLock();
        long index = lock.getNumber() - context.height();
        if (lock.getView() != view
                || index < 0
                || index >= chain.size()
                || !chain.get((int) index).proposal.hash().equals(lock.getHash())) {
            return;
        }
        for (Slot slot : chain.subList(0, (int) index + 1)) {
            if (!slot.endorsed) {
                slot.endorsed = true;
                context.endorse(slot.proposal, note, endorsement -> cast(slot.proposal, endorsement, true));
            }
        }
    }

    private void decide() {
        for (Slot slot : chain) {
            Tally tally = commits.get(slot.proposal.number());
            if (!slot.decided && tally != null) {
                Tally.Check check = (member, endorsement, onChecked) ->
                        context.checkEndorsement(member, slot.proposal, note, endorsement, onChecked);
                tally.quorum(slot.proposal.hash(), context.quorum(), check, this::advance)
                        .ifPresent(endorsements -> {
                            slot.decided = true;
                            context.decide(slot.proposal, note, List.copyOf(endorsements.values()));
                        });
            }
        }
    }

    private boolean mayPropose() {
        return open && group.leads(view) && next() > base.getNumber() && promises.mayVoteAt(next()) && hasRoom(1);
    }

    private boolean hasRoom(int factor) {
        return chain.size() < factor * DEPTH
                && chain.stream()
                                .mapToLong(slot -> slot.proposal.bytes().size())
                                .sum()
                        < factor * DEPTH_BYTES
                && (chain.isEmpty() || !chain.get(chain.size() - 1).proposal.isLast());
    }

    private void sendProposal(int to, Proposal proposal) {
        group.send(
                to,
                PbftMessage.newBuilder()
                        .setPrePrepare(PrePrepare.newBuilder().setView(view).setNumber(proposal.number())),
                proposal);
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

    private boolean isInWindow(long number) {
        return number >= context.height() && number < context.height() + WINDOW;
    }

    private static Tally tally(Map<Long, Tally> tallies, long number) {
        return tallies.computeIfAbsent(number, unused -> new Tally());
    }
}
