package dev.blockvine.bft.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext.Signed;
import dev.blockvine.proto.internal.wire.CommitNote;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.ViewChange;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Stream;

/** What replicas sign, and which signatures make a lock, a view change or a new view true. */
public final class Proofs {
    /** Locks rank by view, then by block number. The default one, of block 0, stands for none. */
    static final Comparator<Lock> RANK = Comparator.comparingLong(Lock::getView).thenComparingLong(Lock::getNumber);

    private static final int HASH_BYTES = 32;

    private Proofs() {}

    public static ByteString prepare(long view, long number, ByteString hash) {
        return vote('P', view, number, hash);
    }

    public static ByteString commit(long view, long number, ByteString hash) {
        return vote('C', view, number, hash);
    }

    private static ByteString vote(char kind, long view, long number, ByteString hash) {
        return statement(
                kind,
                view,
                Lock.newBuilder().setView(view).setNumber(number).setHash(hash).build());
    }

    public static ByteString viewChange(long view, Lock lock) {
        return statement('V', view, lock);
    }

    public static ByteString newView(long view, Lock base) {
        return statement('N', view, base);
    }

    /**
     * The consenter metadata of a block that is decided in this view. It lets the endorsement of a replica of version 1 count as
     * its commit. Anyone can cut it out of a finished block's signed value, so nothing may be concluded from it there.
     */
    public static ByteString note(long view) {
        return CommitNote.newBuilder().setView(view).build().toByteString();
    }

    /** Every field but the last has a fixed length, so the bytes have one reading. */
    private static ByteString statement(char kind, long view, Lock lock) {
        return ByteString.copyFrom(ByteBuffer.allocate(Character.BYTES + 3 * Long.BYTES)
                        .putChar(kind)
                        .putLong(view)
                        .putLong(lock.getView())
                        .putLong(lock.getNumber())
                        .flip())
                .concat(lock.getHash());
    }

    /** A view change with nothing but the fields that {@link #of(ViewChange, Group)} has verified. */
    private static ViewChange rebuilt(ViewChange change, boolean withPrepares) {
        Lock lock = change.getLock();
        Lock.Builder plain = Lock.newBuilder()
                .setView(lock.getView())
                .setNumber(lock.getNumber())
                .setHash(lock.getHash());
        if (withPrepares) {
            plain.putAllPrepares(new TreeMap<>(lock.getPreparesMap()));
        }
        return ViewChange.newBuilder()
                .setView(change.getView())
                .setMember(change.getMember())
                .setLock(plain)
                .setSignature(change.getSignature())
                .build();
    }

    /** A new view from verified view changes, highest lock first. Its size follows from their number alone. */
    static NewView assemble(long view, List<ViewChange> changes, ByteString signature) {
        NewView.Builder newView = NewView.newBuilder().setView(view).setSignature(signature);
        changes.forEach(change -> newView.addChanges(rebuilt(change, newView.getChangesCount() == 0)));
        return newView.build();
    }

    /** The block that a view builds on. */
    static Lock baseOf(NewView newView) {
        return newView.getChangesCount() == 0
                ? Lock.getDefaultInstance()
                : newView.getChanges(0).getLock();
    }

    /** The signatures that must all verify; empty if the message is false whatever they are. */
    static Optional<List<Signed>> of(ViewChange change, ReplicaGroup group) {
        Lock lock = change.getLock();
        if (!isWellFormed(change)
                || (lock.getNumber() > 0
                        && lock.getPreparesCount() != group.context().quorum())) {
            return Optional.empty();
        }
        List<Signed> signatures = new ArrayList<>(List.of(claimOf(change)));
        new TreeMap<>(lock.getPreparesMap())
                .forEach((member, signature) -> signatures.add(
                        new Signed(member, prepare(lock.getView(), lock.getNumber(), lock.getHash()), signature)));
        return Optional.of(signatures);
    }

    /** Only the highest lock needs proof: a false lower one changes nothing. */
    static Optional<List<Signed>> of(NewView newView, ReplicaGroup group) {
        List<ViewChange> changes = newView.getChangesList();
        Lock base = baseOf(newView);
        if (changes.size() != group.context().quorum()
                || changes.stream().map(ViewChange::getMember).distinct().count() != changes.size()
                || !changes.stream()
                        .allMatch(change -> isWellFormed(change)
                                && change.getView() == newView.getView()
                                && RANK.compare(change.getLock(), base) <= 0)) {
            return Optional.empty();
        }
        return of(changes.get(0), group)
                .map(first -> Stream.of(
                                first.stream(),
                                changes.stream().skip(1).map(Proofs::claimOf),
                                Stream.of(new Signed(
                                        group.leaderOf(newView.getView()),
                                        newView(newView.getView(), base),
                                        newView.getSignature())))
                        .flatMap(part -> part)
                        .toList());
    }

    private static boolean isWellFormed(ViewChange change) {
        Lock lock = change.getLock();
        boolean isReal =
                lock.getNumber() > 0 && lock.getView() >= 0 && lock.getHash().size() == HASH_BYTES;
        return (isReal || lock.equals(Lock.getDefaultInstance())) && lock.getView() < change.getView();
    }

    private static Signed claimOf(ViewChange change) {
        return new Signed(change.getMember(), viewChange(change.getView(), change.getLock()), change.getSignature());
    }
}
