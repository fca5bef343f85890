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

/**
 * Defines the statements that replicas sign, and which signatures prove a lock, a view change or a
 * new view. A <em>lock</em> is a quorum of prepare votes for one block in one view. A <em>view
 * change</em> is a replica's signed report of its highest lock to the next leader. A
 * <em>NewView</em> is the leader's message that starts a view, and holds a quorum of view changes.
 */
public final class Proofs {
    /** Ranks locks by view, then by block number. The default lock, whose number is 0, means that there is no lock. */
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
     * Returns the consenter metadata for a block that is decided in this view. Replicas sign the
     * metadata together with the block. Because it names the view, such a block signature from a
     * replica of protocol version 1 can count as that replica's commit vote in the view.
     *
     * <p>Do not rely on the metadata in a finished block: anyone can remove it from the block's
     * signed value.
     */
    public static ByteString note(long view) {
        return CommitNote.newBuilder().setView(view).build().toByteString();
    }

    /** Encodes a statement. Every field but the last has a fixed length, so the bytes can be read in only one way. */
    private static ByteString statement(char kind, long view, Lock lock) {
        return ByteString.copyFrom(ByteBuffer.allocate(Character.BYTES + 3 * Long.BYTES)
                        .putChar(kind)
                        .putLong(view)
                        .putLong(lock.getView())
                        .putLong(lock.getNumber())
                        .flip())
                .concat(lock.getHash());
    }

    /**
     * Copies a view change, keeping only the fields that {@link #of(ViewChange, ReplicaGroup)}
     * verifies. The prepare votes of its lock are kept only if {@code withPrepares} is true.
     */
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

    /**
     * Builds a NewView from verified view changes, which are given with the highest lock first.
     * Unverified fields are left out, so a Byzantine replica cannot make the NewView larger by
     * padding its view change.
     */
    static NewView assemble(long view, List<ViewChange> changes, ByteString signature) {
        NewView.Builder newView = NewView.newBuilder().setView(view).setSignature(signature);
        changes.forEach(change -> newView.addChanges(rebuilt(change, newView.getChangesCount() == 0)));
        return newView.build();
    }

    /**
     * Returns the view's base, which is the highest lock in its NewView. The view builds on the
     * block of that lock. If there is none, returns the default lock, whose number is 0.
     */
    static Lock baseOf(NewView newView) {
        return newView.getChangesCount() == 0
                ? Lock.getDefaultInstance()
                : newView.getChanges(0).getLock();
    }

    /** Returns the signatures that must all verify for the view change to be valid, or empty if it is malformed. */
    static Optional<List<Signed>> of(ViewChange change, ReplicaGroup group) {
        Lock lock = change.getLock();
        if (!isWellFormed(change)
                || (lock.getNumber() > 0
                        && lock.getPreparesCount() != group.context().quorum())) {
            return Optional.empty();
        }
        List<Signed> signatures = new ArrayList<>(List.of(claimOf(change)));
        new TreeMap<>(lock.getPreparesMap())
                .forEach((replica, signature) -> signatures.add(
                        new Signed(replica, prepare(lock.getView(), lock.getNumber(), lock.getHash()), signature)));
        return Optional.of(signatures);
    }

    /**
     * Returns the signatures that must all verify for the NewView to be valid, or empty if it is
     * malformed. Only the highest lock has to come with its prepare votes, because the view builds
     * on that lock alone.
     */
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
