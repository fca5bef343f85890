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
 * What this replica has committed itself to. Each change takes effect in memory at once and is logged; whatever tells
 * others of it waits for the callback, so that a restarted replica never contradicts what it has said.
 */
final class PersistentState {
    private final ConsensusContext context;
    /** Every proposal accepted in any view, until the ledger passes it: someone's lock may still name it. */
    private final Map<ByteString, Proposal> bodies = new LinkedHashMap<>();
    /** The hashes voted for in the present view, by number. */
    private final NavigableMap<Long, ByteString> votes = new TreeMap<>();

    private long view;
    /** Null between entering a view and learning its NewView. View 0 has an empty one. */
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
                // Most of a long log is proposals that have been committed since.
                boolean isNeeded = record.hasVoted()
                        && Wire.parse(Block.parser(), record.getProposal(), "a proposal")
                                        .getHeader()
                                        .getNumber()
                                >= context.height();
                // Version 1 may have logged a liar's re-cut copy of a block. It does not decode, and is fetched again.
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

    /** The proposal of that number which this replica has voted for in the present view. */
    @Nullable
    Proposal votedFor(long number) {
        return votes.containsKey(number) ? bodies.get(votes.get(number)) : null;
    }

    /** Votes only ever move up, so that all of a view's lie on one chain. */
    boolean mayVoteAt(long number) {
        return votes.ceilingKey(number) == null;
    }

    void enter(long next, Runnable onDurable) {
        record(PbftRecord.newBuilder().setEnteredView(next).build(), null, onDurable);
    }

    void install(NewView proof, Runnable onDurable) {
        record(PbftRecord.newBuilder().setNewView(proof).build(), null, onDurable);
    }

    void vote(Proposal proposal, Runnable onDurable) {
        record(PbftRecord.newBuilder().setVoted(true).build(), proposal, onDurable);
    }

    void hold(Proposal proposal) {
        record(PbftRecord.newBuilder().setVoted(false).build(), proposal, () -> {});
    }

    /** Runs {@code onDurable} once everything so far is. */
    void sync(Runnable onDurable) {
        record(PbftRecord.getDefaultInstance(), null, onDurable);
    }

    void lock(Lock higher, Runnable onDurable) {
        record(PbftRecord.newBuilder().setLock(higher).build(), null, () -> {
            durableLock = higher;
            onDurable.run();
        });
    }

    /** The lock stays however old it is, as it may be the only proof of how far the chain had come. */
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
            // Version 1 may have logged it with a liar's padding.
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
