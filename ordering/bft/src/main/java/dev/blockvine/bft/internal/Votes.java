package dev.blockvine.bft.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.ordering.ConsensusContext;
import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.Vote;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * Holds the votes of one view. It signs and sends this replica's votes, and collects and verifies
 * the votes of the other replicas.
 */
final class Votes {
    /** The number of blocks, from the ledger's height on, for which votes and proposals are kept. */
    private static final int WINDOW = 64;

    private final ReplicaGroup group;
    private final ConsensusContext context;
    private final long view;
    private final ByteString note;
    private final Runnable onCounted;
    private final NavigableMap<Long, Map<Phase, VoteTally>> tallies = new TreeMap<>();
    private boolean open = true;

    enum Phase {
        PREPARE,
        COMMIT,
        ENDORSEMENT;

        PbftMessage.Builder carrying(Vote vote) {
            return switch (this) {
                case PREPARE -> PbftMessage.newBuilder().setPrepare(vote);
                case COMMIT -> PbftMessage.newBuilder().setCommit(vote);
                case ENDORSEMENT -> PbftMessage.newBuilder().setEndorsement(vote);
            };
        }
    }

    /**
     * Creates an empty set of votes.
     *
     * @param onCounted runs each time a vote has been signed or verified
     */
    Votes(ReplicaGroup group, long view, Runnable onCounted) {
        this.group = group;
        this.context = group.context();
        this.view = view;
        this.note = Proofs.note(view);
        this.onCounted = onCounted;
    }

    /** Stops voting. A vote that is still being signed will not be sent. */
    void close() {
        open = false;
    }

    boolean isInWindow(long number) {
        return number >= context.height() && number < context.height() + WINDOW;
    }

    /**
     * Adds another replica's vote. Returns false, and drops the vote, unless its block is one of
     * the next {@link #WINDOW} blocks that the ledger lacks.
     */
    boolean add(int from, Phase phase, Vote vote) {
        boolean isKept = isInWindow(vote.getNumber());
        if (isKept) {
            tally(phase, vote.getNumber()).add(from, vote);
        }
        return isKept;
    }

    /** Signs this replica's vote, and then sends and counts it. */
    void cast(Phase phase, Proposal proposal) {
        Consumer<ByteString> onSigned = signature -> send(phase, proposal, signature);
        if (phase == Phase.ENDORSEMENT) {
            context.endorse(proposal, note, onSigned);
        } else {
            context.sign(statement(phase, proposal), onSigned);
        }
    }

    private void send(Phase phase, Proposal proposal, ByteString signature) {
        if (!open) {
            return;
        }
        Vote vote = Vote.newBuilder()
                .setView(view)
                .setNumber(proposal.number())
                .setHash(proposal.hash())
                .setSignature(signature)
                .build();
        // Even if this replica's ledger has the block by now, a slower replica may need the vote.
        group.broadcast(phase.carrying(vote));
        if (isInWindow(proposal.number())) {
            tally(phase, proposal.number()).addOwn(context.self(), vote);
        }
        onCounted.run();
    }

    void resendOwn(int to) {
        tallies.values()
                .forEach(phases -> phases.forEach((phase, tally) ->
                        tally.voteOf(context.self()).ifPresent(vote -> group.send(to, phase.carrying(vote)))));
    }

    /** Returns the signatures of a quorum once they have verified, and empty until then. */
    Optional<SortedMap<Integer, ByteString>> quorum(Phase phase, Proposal proposal) {
        return quorum(phase, proposal, Set.of());
    }

    /**
     * Returns true once a quorum has sent commit votes for the block in this view. An endorsement
     * (a signature on the block itself) counts as its signer's commit vote. That is safe for two
     * reasons. A correct replica of protocol version 1 endorses at the point where later versions
     * send a commit vote. A correct replica of a later version endorses only a block that is
     * already decided.
     */
    boolean isDecided(Proposal proposal) {
        Set<Integer> endorsers = tally(Phase.ENDORSEMENT, proposal.number()).signersOf(proposal.hash());
        return quorum(Phase.COMMIT, proposal, endorsers).isPresent();
    }

    private Optional<SortedMap<Integer, ByteString>> quorum(Phase phase, Proposal proposal, Set<Integer> counted) {
        VoteTally.Check check = (replica, signature, onChecked) -> {
            if (phase == Phase.ENDORSEMENT) {
                context.checkEndorsement(replica, proposal, note, signature, onChecked);
            } else {
                context.verify(
                        List.of(new ConsensusContext.Signed(replica, statement(phase, proposal), signature)),
                        onChecked);
            }
        };
        return tally(phase, proposal.number()).quorum(proposal.hash(), context.quorum(), counted, check, onCounted);
    }

    void forgetCommitted() {
        tallies.headMap(context.height()).clear();
    }

    private ByteString statement(Phase phase, Proposal proposal) {
        return phase == Phase.PREPARE
                ? Proofs.prepare(view, proposal.number(), proposal.hash())
                : Proofs.commit(view, proposal.number(), proposal.hash());
    }

    private VoteTally tally(Phase phase, long number) {
        return tallies.computeIfAbsent(number, first -> new EnumMap<>(Phase.class))
                .computeIfAbsent(phase, first -> new VoteTally());
    }
}
