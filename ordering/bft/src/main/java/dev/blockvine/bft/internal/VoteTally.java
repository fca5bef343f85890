package dev.blockvine.bft.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.Vote;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;

/**
 * Counts the votes of one phase (prepares, commits or endorsements) for one block number, with one vote for each
 * replica. It verifies only as many signatures as a quorum needs.
 */
final class VoteTally {
    private final SortedMap<Integer, HeldVote> votes = new TreeMap<>();

    /** Verifies one signature. */
    interface Check {
        void start(int replica, ByteString signature, Consumer<Boolean> onChecked);
    }

    private enum Verification {
        UNCHECKED,
        CHECKING,
        GOOD
    }

    private static final class HeldVote {
        private final Vote vote;
        private Verification state;

        HeldVote(Vote vote, Verification state) {
            this.vote = vote;
            this.state = state;
        }
    }

    /**
     * Adds a replica's vote. It replaces the replica's earlier vote only if verification of that vote has not begun.
     */
    void add(int replica, Vote vote) {
        HeldVote held = votes.get(replica);
        if (held == null || held.state == Verification.UNCHECKED) {
            votes.put(replica, new HeldVote(vote, Verification.UNCHECKED));
        }
    }

    void addOwn(int self, Vote vote) {
        votes.put(self, new HeldVote(vote, Verification.GOOD));
    }

    Optional<Vote> voteOf(int replica) {
        return Optional.ofNullable(votes.get(replica)).map(held -> held.vote);
    }

    /** Returns the replicas whose votes for {@code hash} have verified. */
    Set<Integer> signersOf(ByteString hash) {
        Set<Integer> signers = new HashSet<>();
        votes.forEach((replica, held) -> {
            if (held.state == Verification.GOOD && held.vote.getHash().equals(hash)) {
                signers.add(replica);
            }
        });
        return signers;
    }

    /**
     * Returns verified signatures for {@code hash}, as many as are needed besides {@code counted}
     * to make a quorum of {@code size}. If too few have verified, it starts the checks that could
     * complete the quorum, and returns empty.
     * @param counted the replicas that already count towards the quorum, and whose votes in this
     * tally are skipped
     */
    Optional<SortedMap<Integer, ByteString>> quorum(
            ByteString hash, int size, Set<Integer> counted, Check check, Runnable onChecked) {
        int quorum = Math.max(0, size - counted.size());
        SortedMap<Integer, ByteString> good = new TreeMap<>();
        List<Integer> unchecked = new ArrayList<>();
        int checking = 0;
        for (Map.Entry<Integer, HeldVote> entry : votes.entrySet()) {
            HeldVote held = entry.getValue();
            if (held.vote.getHash().equals(hash) && good.size() < quorum && !counted.contains(entry.getKey())) {
                switch (held.state) {
                    case GOOD -> good.put(entry.getKey(), held.vote.getSignature());
                    case CHECKING -> checking++;
                    case UNCHECKED -> unchecked.add(entry.getKey());
                }
            }
        }
        if (good.size() == quorum) {
            return Optional.of(good);
        }
        unchecked.stream()
                .limit(Math.max(0, quorum - good.size() - checking))
                .forEach(replica -> verify(replica, check, onChecked));
        return Optional.empty();
    }

    private void verify(int replica, Check check, Runnable onChecked) {
        HeldVote held = requireNonNull(votes.get(replica));
        held.state = Verification.CHECKING;
        check.start(replica, held.vote.getSignature(), good -> {
            Invariant.check(held.state == Verification.CHECKING, "a vote is verified once");
            held.state = Verification.GOOD;
            if (!good) {
                votes.remove(replica, held);
            }
            onChecked.run();
        });
    }
}
