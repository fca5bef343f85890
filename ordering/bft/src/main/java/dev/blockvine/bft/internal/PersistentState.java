package dev.blockvine.bft.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftRecord;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.hyperledger.fabric.protos.common.Block;
import org.jspecify.annotations.Nullable;

/**
 * The state that a replica must keep across a crash: its view, its votes, its lock (see {@link
 * Proofs}), and the proposals that it holds. Each change takes effect in memory at once and is
 * appended to the write-ahead log. A message that depends on a change, such as a vote, is sent only
 * after the change's {@code onDurable} callback has run, so a restarted replica never contradicts
 * what it has said.
 */
final class PersistentState {
    private final ConsensusContext context;
    /**
     * The proposals that this replica has accepted or fetched in any view, by hash. Each is kept
     * until the ledger has a block with its number, because a later view may have to build on it.
     */
    private final Map<ByteString, Proposal> bodies = new LinkedHashMap<>();
    /** The hashes that this replica has voted for in the current view, by block number. */
    private final NavigableMap<Long, ByteString> votes = new TreeMap<>();

    private long view;
    /**
     * The message that started the current view, or null while the replica still waits for it. View 0 has an empty
     * NewView.
     */
    private @Nullable NewView newView = NewView.getDefaultInstance();

    private Lock lock = Lock.getDefaultInstance();
    private Lock durableLock = lock;

    PersistentState(ConsensusContext context) {
        this.context = context;
    }

    void restore(List<ByteString> log) {
        for (ByteString bytes : log) {
            try {
                PbftRecord record = Wire.parse(PbftRecord.parser(), bytes, "a record");
                // Most of a long log is proposals that have since been committed, and decoding them would waste time.
                boolean isNeeded = record.hasVoted()
                        && Wire.parse(Block.parser(), record.getProposal(), "a proposal")
                                        .getHeader()
                                        .getNumber()
                                >= context.height();
                // The first release may have logged a copy of a block from a Byzantine replica, in
                // which the same bytes are split into different envelopes. Such a copy does not
                // decode, so it is skipped and the proposal is fetched again.
                apply(record, isNeeded ? context.decode(record.getProposal()).orElse(null) : null);
            } catch (InvalidDataException e) {
                throw new IllegalStateException("The log holds something that this engine did not write", e);
            }
        }
        durableLock = lock;
    }

    long view() {
        return view;
    }

    @Nullable
    NewView newView() {
        return newView;
    }

    Lock lock() {
        return lock;
    }

    Lock durableLock() {
        return durableLock;
    }

    @Nullable
    Proposal body(ByteString hash) {
        return bodies.get(hash);
    }

    /** Returns the proposal with this number that the replica has voted for in the current view, or null. */
    @Nullable
    Proposal votedFor(long number) {
        return votes.containsKey(number) ? bodies.get(votes.get(number)) : null;
    }

    /**
     * Returns true if the block number is higher than any that the replica has voted for in the
     * current view. A replica votes for rising numbers only, so that all its votes in a view lie on
     * one chain.
     */
    boolean mayVoteAt(long number) {
        return votes.ceilingKey(number) == null;
    }

    /** Leaves the current view for a higher one, which starts only when its NewView is installed. */
    void enter(long next, Runnable onDurable) {
        Invariant.check(next > view, "the view only rises");
        record(PbftRecord.newBuilder().setEnteredView(next).build(), null, onDurable);
    }

    /**
     * Starts the view that {@code proof} is for, which must be the view that the replica is waiting
     * to start, or a higher one.
     */
    void install(NewView proof, Runnable onDurable) {
        Invariant.check(proof.getView() >= view, "the view only rises");
        Invariant.check(proof.getView() > view || newView == null, "a view starts only once");
        record(PbftRecord.newBuilder().setNewView(proof).build(), null, onDurable);
    }

    void vote(Proposal proposal, Runnable onDurable) {
        Invariant.check(newView != null, "a replica votes only in a view that has started");
        Invariant.check(
                mayVoteAt(proposal.number()), "a replica votes once for each number of a view, in rising order");
        record(PbftRecord.newBuilder().setVoted(true).build(), proposal, onDurable);
    }

    /** Keeps a proposal without voting for it. */
    void hold(Proposal proposal) {
        record(PbftRecord.newBuilder().setVoted(false).build(), proposal, () -> {});
    }

    /** Runs {@code onDurable} once every earlier record is durable. */
    void sync(Runnable onDurable) {
        record(PbftRecord.getDefaultInstance(), null, onDurable);
    }

    void lock(Lock higher, Runnable onDurable) {
        Invariant.check(Proofs.RANK.compare(higher, lock) > 0, "the lock only rises");
        Invariant.check(higher.getView() <= view, "a lock is from a view that the replica has entered");
        record(PbftRecord.newBuilder().setLock(higher).build(), null, () -> {
            Invariant.check(Proofs.RANK.compare(higher, durableLock) > 0, "locks become durable in order");
            durableLock = higher;
            onDurable.run();
        });
    }

    /**
     * Drops the proposals and votes below the ledger's height. The lock is kept even if its block
     * is in the ledger, because in a view change it may be the only proof that the chain has
     * reached that block.
     */
    void forgetCommitted() {
        bodies.values().removeIf(proposal -> proposal.number() < context.height());
        votes.headMap(context.height()).clear();
    }

    List<ByteString> snapshot() {
        List<ByteString> records = new ArrayList<>();
        records.add((newView == null
                        ? PbftRecord.newBuilder().setEnteredView(view)
                        : PbftRecord.newBuilder().setNewView(newView))
                .build()
                .toByteString());
        records.add(PbftRecord.newBuilder().setLock(lock).build().toByteString());
        bodies.values()
                .forEach(proposal -> records.add(encode(
                        PbftRecord.newBuilder()
                                .setVoted(proposal.hash().equals(votes.get(proposal.number())))
                                .build(),
                        proposal)));
        return records;
    }

    private void record(PbftRecord record, @Nullable Proposal proposal, Runnable onDurable) {
        apply(record, proposal);
        context.log(encode(record, proposal), onDurable);
    }

    private static ByteString encode(PbftRecord record, @Nullable Proposal proposal) {
        return proposal == null
                ? record.toByteString()
                : Wire.append(record, PbftRecord.PROPOSAL_FIELD_NUMBER, proposal.bytes());
    }

    private void apply(PbftRecord record, @Nullable Proposal proposal) {
        if (record.hasEnteredView() || record.hasNewView()) {
            view = record.hasNewView() ? record.getNewView().getView() : record.getEnteredView();
            NewView logged = record.getNewView();
            // The first release may have logged the NewView with padding that a Byzantine replica
            // added, so rebuild it from its verified fields.
            newView =
                    record.hasNewView() ? Proofs.assemble(view, logged.getChangesList(), logged.getSignature()) : null;
            votes.clear();
        } else if (record.hasLock()) {
            lock = record.getLock();
        } else if (proposal != null) {
            bodies.put(proposal.hash(), proposal);
            if (record.getVoted()) {
                votes.put(proposal.number(), proposal.hash());
            }
        }
    }
}
