package dev.blockvine.bft.internal;

import static dev.blockvine.bft.internal.FakeProposal.GENESIS;
import static dev.blockvine.bft.internal.Messages.prePrepare;
import static dev.blockvine.bft.internal.Messages.vote;
import static dev.blockvine.bft.internal.Votes.Phase.COMMIT;
import static dev.blockvine.bft.internal.Votes.Phase.ENDORSEMENT;
import static dev.blockvine.bft.internal.Votes.Phase.PREPARE;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.wire.PbftMessage.KindCase;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests the voting rules on replica 2. The test plays all the other replicas, of which replica 1 leads. */
class ViewTest {
    private static final FakeProposal FIRST = GENESIS.child("a");
    private static final FakeProposal SECOND = FIRST.child("b");
    private static final FakeProposal RIVAL = GENESIS.child("rival");

    private FakeContext replica = started(4);

    private static FakeContext started(int size) {
        FakeContext replica = new FakeCluster(size, 1).replica(2);
        replica.restart();
        return replica;
    }

    private void receiveVotes(Votes.Phase phase, Proposal proposal, int... voters) {
        for (int voter : voters) {
            replica.receive(voter, vote(phase, voter, 0, proposal));
        }
    }

    @ParameterizedTest(name = "{0} replicas")
    @CsvSource({"4, 1, 3", "5, 1, 4", "6, 1, 4", "7, 2, 5", "10, 3, 7"})
    void eachPhaseEndsWithExactlyAQuorum(int size, int faulty, int quorum) {
        replica = started(size);
        assertThat(new ReplicaGroup(replica).faulty()).isEqualTo(faulty);
        // With the replica's own vote, these voters are one short of a quorum.
        int[] tooFew = IntStream.rangeClosed(3, quorum).toArray();
        replica.receive(1, prePrepare(0, FIRST));

        receiveVotes(PREPARE, FIRST, tooFew);
        assertThat(replica.sent(KindCase.COMMIT)).isEmpty();
        receiveVotes(PREPARE, FIRST, 1);
        assertThat(replica.sent(KindCase.COMMIT)).containsExactly(vote(COMMIT, 2, 0, FIRST));

        receiveVotes(COMMIT, FIRST, tooFew);
        assertThat(replica.sent(KindCase.ENDORSEMENT)).isEmpty();
        receiveVotes(COMMIT, FIRST, 1);
        assertThat(replica.sent(KindCase.ENDORSEMENT)).containsExactly(vote(ENDORSEMENT, 2, 0, FIRST));

        receiveVotes(ENDORSEMENT, FIRST, tooFew);
        assertThat(replica.committed()).isEmpty();
        receiveVotes(ENDORSEMENT, FIRST, 1);
        assertThat(replica.committed()).containsExactly("a");
    }

    @Test
    void aPrepareWaitsUntilTheProposalIsDurable() {
        replica.stallDisk();
        replica.receive(1, prePrepare(0, FIRST));
        assertThat(replica.sent(KindCase.PREPARE)).isEmpty();

        replica.resumeDisk();
        assertThat(replica.sent(KindCase.PREPARE)).containsExactly(vote(PREPARE, 2, 0, FIRST));
    }

    @Test
    void aCommitWaitsUntilTheLockIsDurable() {
        replica.receive(1, prePrepare(0, FIRST));
        replica.stallDisk();
        receiveVotes(PREPARE, FIRST, 1, 3, 4);
        assertThat(replica.sent(KindCase.COMMIT)).isEmpty();

        replica.resumeDisk();
        assertThat(replica.sent(KindCase.COMMIT)).containsExactly(vote(COMMIT, 2, 0, FIRST));
    }

    @Test
    void aLockCoversTheBlocksAncestors() {
        replica.receive(1, prePrepare(0, FIRST));
        replica.receive(1, prePrepare(0, SECOND));
        receiveVotes(PREPARE, SECOND, 1, 3);

        assertThat(replica.sent(KindCase.COMMIT))
                .containsExactlyInAnyOrder(vote(COMMIT, 2, 0, FIRST), vote(COMMIT, 2, 0, SECOND));
    }

    @Test
    void onlyTheLeaderOfTheCurrentViewProposes() {
        replica.receive(3, prePrepare(0, FIRST));
        replica.receive(1, prePrepare(4, FIRST));

        assertThat(replica.sent(KindCase.PREPARE)).isEmpty();
    }

    @Test
    void aLeaderGetsNoSecondVoteForANumberEvenAfterARestart() {
        replica.receive(1, prePrepare(0, FIRST));
        replica.receive(1, prePrepare(0, RIVAL));
        replica.restart();
        replica.receive(1, prePrepare(0, RIVAL));
        receiveVotes(PREPARE, RIVAL, 1, 3, 4);

        assertThat(replica.sent(KindCase.PREPARE)).containsExactly(vote(PREPARE, 2, 0, FIRST));
        assertThat(replica.sent(KindCase.COMMIT)).isEmpty();
    }

    @Test
    void aProposalOffTheChainGetsNoVoteAndTheLeaderIsSuspected() {
        replica.receive(1, prePrepare(0, FIRST));
        replica.receive(1, prePrepare(0, RIVAL.child("b")));

        assertThat(replica.sent(KindCase.PREPARE)).containsExactly(vote(PREPARE, 2, 0, FIRST));
        assertThat(replica.sent(KindCase.STATUS))
                .last()
                .extracting(message -> message.getStatus().getWish())
                .isEqualTo(1L);
    }

    @Test
    void aVoteCountsOnlyForItsSignerPhaseAndView() {
        replica.receive(1, prePrepare(0, FIRST));
        receiveVotes(PREPARE, FIRST, 1);

        replica.receive(3, vote(PREPARE, 1, 0, FIRST));
        replica.receive(
                3, PREPARE.carrying(vote(COMMIT, 3, 0, FIRST).getCommit()).build());
        replica.receive(3, vote(PREPARE, 3, 1, FIRST));

        assertThat(replica.sent(KindCase.COMMIT)).isEmpty();
    }

    /**
     * A replica of protocol version 1 sends an endorsement (its signature on the block) where later
     * versions send a commit vote.
     */
    @Test
    void anEndorsementCountsAsItsSignersCommitButOnlyOnce() {
        replica.receive(1, prePrepare(0, FIRST));
        receiveVotes(PREPARE, FIRST, 1, 3);
        receiveVotes(COMMIT, FIRST, 1);
        receiveVotes(ENDORSEMENT, FIRST, 1);
        assertThat(replica.sent(KindCase.ENDORSEMENT)).isEmpty();

        receiveVotes(ENDORSEMENT, FIRST, 3);
        assertThat(replica.committed()).containsExactly("a");
    }
}
