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

/** The prepares, the commits or the endorsements for one block number: one per replica. Only as many are verified as a quorum needs. */
final class VoteTally {
    private final SortedMap<Integer, Ballot> ballots = new TreeMap<>();

    /** Verifies one signature. */
    interface Check {
        void start(int member, ByteString signature, Consumer<Boolean> onChecked);
    }

    private enum State {
        UNCHECKED,
        CHECKING,
        GOOD
    }

    private static final class Ballot {
        private final Vote vote;
        private State state;

        Ballot(Vote vote, State state) {
            this.vote = vote;
            this.state = state;
        }
    }

    /** A later vote replaces an earlier one that has not been looked at. */
    void add(int member, Vote vote) {
        Ballot held = ballots.get(member);
        if (held == null || held.state == State.UNCHECKED) {
            ballots.put(member, new Ballot(vote, State.UNCHECKED));
        }
    }

    void addOwn(int self, Vote vote) {
        ballots.put(self, new Ballot(vote, State.GOOD));
    }

    Optional<Vote> voteOf(int member) {
        return Optional.ofNullable(ballots.get(member)).map(ballot -> ballot.vote);
    }

    /** The members whose votes for {@code hash} have verified. */
    Set<Integer> signersOf(ByteString hash) {
        Set<Integer> signers = new HashSet<>();
        ballots.forEach((member, ballot) -> {
            if (ballot.state == State.GOOD && ballot.vote.getHash().equals(hash)) {
                signers.add(member);
            }
        });
        return signers;
    }

    /**
     * The signatures that complete a quorum for {@code hash}. If there is none yet, it starts the checks that could complete one.
     *
     * @param counted the members that count towards it already, and whose votes here are passed over
     */
    Optional<SortedMap<Integer, ByteString>> quorum(
            ByteString hash, int size, Set<Integer> counted, Check check, Runnable onChecked) {
        int quorum = Math.max(0, size - counted.size());
        SortedMap<Integer, ByteString> good = new TreeMap<>();
        List<Integer> unchecked = new ArrayList<>();
        int checking = 0;
        for (Map.Entry<Integer, Ballot> entry : ballots.entrySet()) {
            Ballot ballot = entry.getValue();
            if (ballot.vote.getHash().equals(hash) && good.size() < quorum && !counted.contains(entry.getKey())) {
                switch (ballot.state) {
                    case GOOD -> good.put(entry.getKey(), ballot.vote.getSignature());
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
                .forEach(member -> verify(member, check, onChecked));
        return Optional.empty();
    }

    private void verify(int member, Check check, Runnable onChecked) {
        Ballot ballot = requireNonNull(ballots.get(member));
        ballot.state = State.CHECKING;
        check.start(member, ballot.vote.getSignature(), good -> {
            ballot.state = State.GOOD;
            if (!good) {
                ballots.remove(member, ballot);
            }
            onChecked.run();
        });
    }
}
