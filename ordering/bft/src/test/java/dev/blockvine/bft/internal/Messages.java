package dev.blockvine.bft.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PrePrepare;
import dev.blockvine.proto.internal.wire.ReplicaStatus;
import dev.blockvine.proto.internal.wire.ViewChange;
import dev.blockvine.proto.internal.wire.Vote;
import java.util.List;

/**
 * Builds the messages of replicas that a test plays itself. A signature is a hash of the signer's ID and the statement.
 */
final class Messages {
    private Messages() {}

    static ByteString signature(int signer, ByteString statement) {
        return Hashes.sha256(ByteString.copyFromUtf8(signer + ":").concat(statement));
    }

    static ByteString endorsement(int signer, Proposal proposal, ByteString note) {
        return signature(signer, proposal.hash().concat(note));
    }

    static PbftMessage prePrepare(long view, Proposal proposal) {
        return PbftMessage.newBuilder()
                .setWholePrePrepare(PrePrepare.newBuilder().setView(view).setNumber(proposal.number()))
                .setProposal(proposal.bytes())
                .build();
    }

    static PbftMessage vote(Votes.Phase phase, int signer, long view, Proposal proposal) {
        ByteString signature = switch (phase) {
            case PREPARE -> signature(signer, Proofs.prepare(view, proposal.number(), proposal.hash()));
            case COMMIT -> signature(signer, Proofs.commit(view, proposal.number(), proposal.hash()));
            case ENDORSEMENT -> endorsement(signer, proposal, Proofs.note(view));
        };
        return phase.carrying(Vote.newBuilder()
                        .setView(view)
                        .setNumber(proposal.number())
                        .setHash(proposal.hash())
                        .setSignature(signature)
                        .build())
                .build();
    }

    static PbftMessage wish(long view) {
        return PbftMessage.newBuilder()
                .setStatus(ReplicaStatus.newBuilder().setWish(view))
                .build();
    }

    static Lock lock(long view, Proposal proposal, int... preparers) {
        Lock.Builder lock =
                Lock.newBuilder().setView(view).setNumber(proposal.number()).setHash(proposal.hash());
        for (int preparer : preparers) {
            lock.putPrepares(
                    preparer,
                    vote(Votes.Phase.PREPARE, preparer, view, proposal)
                            .getPrepare()
                            .getSignature());
        }
        return lock.build();
    }

    static ViewChange viewChange(int signer, long view, Lock lock) {
        return ViewChange.newBuilder()
                .setView(view)
                .setMember(signer)
                .setLock(lock)
                .setSignature(signature(signer, Proofs.viewChange(view, lock)))
                .build();
    }

    /**
     * Returns a NewView that builds on the lock in the first of the view changes.
     */
    static NewView newView(int signer, long view, ViewChange... changes) {
        return NewView.newBuilder()
                .setView(view)
                .addAllChanges(List.of(changes))
                .setSignature(signature(signer, Proofs.newView(view, changes[0].getLock())))
                .build();
    }
}
