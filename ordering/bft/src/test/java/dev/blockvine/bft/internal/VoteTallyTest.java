package dev.blockvine.bft.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.wire.Vote;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;

class VoteTallyTest {
    private static final ByteString HASH = ByteString.copyFromUtf8("block");
    private static final ByteString RIVAL = ByteString.copyFromUtf8("rival");

    private final VoteTally tally = new VoteTally();

    /** The signature checks that the tally has started and the test has not answered, by replica. */
    private final Map<Integer, Consumer<Boolean>> checks = new TreeMap<>();

    private static Vote voteFor(ByteString hash) {
        return Vote.newBuilder().setHash(hash).build();
    }

    private void add(ByteString hash, int... replicas) {
        for (int replica : replicas) {
            tally.add(replica, voteFor(hash));
        }
    }

    private Optional<Set<Integer>> quorumOfThree(Integer... counted) {
        return tally.quorum(
                        HASH,
                        3,
                        Set.of(counted),
                        (replica, signature, onChecked) ->
                                assertThat(checks.put(replica, onChecked)).isNull(),
                        () -> {})
                .map(Map::keySet);
    }

    @Test
    void verifiesOnlyAsManyVotesAsAQuorumNeeds() {
        tally.addOwn(1, voteFor(HASH));
        add(HASH, 2, 3, 4);

        assertThat(quorumOfThree()).isEmpty();
        assertThat(quorumOfThree()).isEmpty();
        assertThat(checks).containsOnlyKeys(2, 3);

        checks.remove(2).accept(true);
        assertThat(quorumOfThree()).isEmpty();
        checks.remove(3).accept(true);
        assertThat(quorumOfThree()).contains(Set.of(1, 2, 3));
        assertThat(checks).isEmpty();
    }

    @Test
    void aForgedVoteMakesRoomForTheNext() {
        tally.addOwn(1, voteFor(HASH));
        add(HASH, 2, 3, 4);
        quorumOfThree();

        checks.remove(2).accept(false);
        checks.remove(3).accept(true);
        assertThat(quorumOfThree()).isEmpty();
        checks.remove(4).accept(true);

        assertThat(quorumOfThree()).contains(Set.of(1, 3, 4));
    }

    @Test
    void repeatedVotesAndVotesForAnotherBlockDoNotCount() {
        tally.addOwn(1, voteFor(HASH));
        add(HASH, 2, 2);
        add(RIVAL, 3, 4);
        quorumOfThree();
        checks.remove(2).accept(true);
        add(HASH, 2);

        assertThat(quorumOfThree()).isEmpty();
        assertThat(checks).isEmpty();
    }

    @Test
    void aVoteCannotBeSwappedWhileItsSignatureIsChecked() {
        add(HASH, 2);
        quorumOfThree();
        add(RIVAL, 2);
        checks.remove(2).accept(true);

        assertThat(tally.signersOf(HASH)).containsExactly(2);
        assertThat(tally.signersOf(RIVAL)).isEmpty();
    }

    @Test
    void aReplicaThatIsAlreadyCountedDoesNotCountTwice() {
        tally.addOwn(1, voteFor(HASH));
        add(HASH, 2);
        quorumOfThree();
        checks.remove(2).accept(true);

        assertThat(quorumOfThree(2)).isEmpty();
        assertThat(quorumOfThree(4)).contains(Set.of(1, 2));
    }
}
