package dev.blockvine.bft.internal;

import static dev.blockvine.bft.internal.FakeProposal.GENESIS;
import static dev.blockvine.bft.internal.Messages.lock;
import static dev.blockvine.bft.internal.Messages.newView;
import static dev.blockvine.bft.internal.Messages.prePrepare;
import static dev.blockvine.bft.internal.Messages.viewChange;
import static dev.blockvine.bft.internal.Messages.vote;
import static dev.blockvine.bft.internal.Messages.wish;
import static dev.blockvine.bft.internal.Votes.Phase.PREPARE;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.ordering.Proposal;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.PbftMessage;
import dev.blockvine.proto.internal.wire.PbftMessage.KindCase;
import dev.blockvine.proto.internal.wire.WantedBody;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests view changes among four replicas. Replica 1 leads view 0, replica 2 leads view 1, and so on. */
class ViewChangeTest {
    private static final FakeProposal FIRST = GENESIS.child("a");
    private static final Lock NONE = Lock.getDefaultInstance();

    private FakeCluster cluster = new FakeCluster(4, 1);

    private void assertLeader(int leader, int... replicas) {
        for (int id : replicas) {
            assertThat(cluster.replica(id).leader())
                    .as("the leader on replica %d", id)
                    .hasValue(leader);
        }
    }

    private void assertCommitted(List<String> transactions, int... replicas) {
        for (int id : replicas) {
            assertThat(cluster.replica(id).committed())
                    .as("the ledger of replica %d", id)
                    .isEqualTo(transactions);
        }
    }

    /** Starts one replica, while the test plays the others. */
    private FakeContext startOnly(int id) {
        cluster.replica(id).restart();
        return cluster.replica(id);
    }

    @Test
    void anIdleLeaderStays() {
        cluster.startAll();
        cluster.runFor(ofSeconds(15));
        assertLeader(1, 1, 2, 3, 4);
    }

    @Test
    void aSilentLeaderIsReplaced() {
        cluster.startAll();
        cluster.submit("a");
        cluster.replica(1).crash();
        cluster.submit("b");
        cluster.runFor(ofSeconds(4));

        assertLeader(2, 2, 3, 4);
        assertCommitted(List.of("a", "b"), 2, 3, 4);
    }

    @Test
    void aViewWhoseLeaderIsDownIsSkipped() {
        cluster = new FakeCluster(7, 1);
        cluster.startAll();
        cluster.replica(1).crash();
        cluster.replica(2).crash();
        cluster.submit("a");
        cluster.runFor(ofSeconds(7));

        assertLeader(3, 3, 4, 5, 6, 7);
        assertCommitted(List.of("a"), 3, 4, 5, 6, 7);
    }

    @Test
    void aStoppingLeaderHandsOverWithoutATimeout() {
        cluster.startAll();
        assertThat(cluster.replica(1).engine().handOver()).isTrue();
        cluster.settle();
        assertLeader(2, 1, 2, 3, 4);
    }

    @Test
    void aReplicaThatIsAloneInItsSuspicionKeepsVoting() {
        cluster.startAll();
        cluster.runFor(ofSeconds(4));
        cluster.replica(3).engine().onLeaderTooSlow();
        cluster.replica(4).crash();
        cluster.submit("a");

        assertLeader(1, 1, 2, 3);
        assertCommitted(List.of("a"), 1, 2, 3);
    }

    @Test
    void theOthersJoinASuspicionThatACorrectReplicaMustShare() {
        cluster.startAll();
        cluster.runFor(ofSeconds(4));
        cluster.replica(3).engine().onLeaderTooSlow();
        cluster.replica(4).engine().onLeaderTooSlow();
        cluster.settle();
        assertLeader(2, 1, 2, 3, 4);
    }

    @Test
    void aByzantineReplicaCannotChooseTheNextView() {
        FakeContext replica = startOnly(3);
        replica.receive(4, wish(Long.MAX_VALUE));
        assertLeader(1, 3);

        replica.receive(2, wish(1));
        assertThat(replica.sent(KindCase.VIEW_CHANGE))
                .extracting(PbftMessage::getViewChange)
                .containsExactly(viewChange(3, 1, NONE));
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4, 5})
    void blocksThatOnlyTheOldLeaderCommittedSurviveInTheNewView(long seed) {
        cluster = new FakeCluster(4, seed);
        cluster.startAll();
        // Replica 2, the next leader, receives nothing. Only replica 1, the old leader, receives
        // the block signatures, so only its ledger gets the blocks.
        cluster.lose(sent -> sent.to() == 2 || (sent.message().hasEndorsement() && sent.to() != 1));
        cluster.submit("a", "b");
        assertCommitted(List.of("a", "b"), 1);
        assertCommitted(List.of(), 2, 3, 4);

        // Replicas 3 and 4 restart, so they must recover their locks from disk. The new leader,
        // replica 2, must then fetch the locked blocks from them.
        cluster.replica(1).crash();
        cluster.replica(3).restart();
        cluster.replica(4).restart();
        cluster.transactions.clear();
        cluster.submit("c");
        cluster.heal();
        cluster.runFor(ofSeconds(5));

        assertLeader(2, 2, 3, 4);
        assertCommitted(List.of("a", "b", "c"), 2, 3, 4);
    }

    @Test
    void aBlockThatNobodyLockedIsReplaced() {
        cluster.startAll();
        cluster.lose(sent -> sent.message().hasPrepare());
        cluster.submit("a");
        cluster.replica(1).crash();
        cluster.transactions.clear();
        cluster.submit("b");
        cluster.lose(sent ->
                sent.message().hasPrepare() && sent.message().getPrepare().getView() == 0);
        cluster.runFor(ofSeconds(4));

        assertCommitted(List.of("b"), 2, 3, 4);
    }

    @Test
    void aReplicaThatMissedTheViewChangeLearnsItFromAnyOther() {
        cluster.startAll();
        cluster.replica(1).crash();
        cluster.runFor(ofSeconds(4));
        cluster.lose(sent -> sent.from() == 2 && sent.to() == 1);
        cluster.replica(1).restart();
        cluster.runFor(ofSeconds(1));
        assertLeader(2, 1);
    }

    @Test
    void aReplicaThatHasLeftAViewNeverVotesInItAgain() {
        FakeContext replica = startOnly(3);
        replica.receive(1, prePrepare(0, FIRST));
        replica.receive(1, vote(PREPARE, 1, 0, FIRST));
        replica.receive(2, wish(1));
        replica.receive(4, wish(1));
        replica.receive(4, vote(PREPARE, 4, 0, FIRST));
        replica.restart();
        replica.receive(1, prePrepare(0, FIRST.child("b")));

        assertThat(replica.leader()).isEmpty();
        assertThat(replica.sent(KindCase.PREPARE)).containsExactly(vote(PREPARE, 3, 0, FIRST));
        assertThat(replica.sent(KindCase.COMMIT)).isEmpty();
    }

    @Test
    void aViewChangeIsSentOnlyOnceTheViewIsDurable() {
        FakeContext replica = startOnly(3);
        replica.stallDisk();
        replica.receive(2, wish(1));
        replica.receive(4, wish(1));
        assertThat(replica.sent(KindCase.VIEW_CHANGE)).isEmpty();

        replica.resumeDisk();
        assertThat(replica.sent(KindCase.VIEW_CHANGE)).hasSize(1);
    }

    @Test
    void theNewLeaderIgnoresAnUnprovenLockAndBuildsOnTheHighestProvenLock() {
        FakeContext leader = startOnly(2);
        leader.receive(3, wish(1));
        leader.receive(4, wish(1));
        Lock unproven = lock(0, FIRST.child("b"), 1);
        leader.receive(
                1,
                PbftMessage.newBuilder()
                        .setViewChange(viewChange(1, 1, unproven))
                        .build());
        leader.receive(
                3,
                PbftMessage.newBuilder().setViewChange(viewChange(3, 1, NONE)).build());
        assertThat(leader.sent(KindCase.NEW_VIEW)).isEmpty();

        Lock proven = lock(0, FIRST, 1, 3, 4);
        leader.receive(
                4,
                PbftMessage.newBuilder().setViewChange(viewChange(4, 1, proven)).build());
        assertThat(leader.sent(KindCase.NEW_VIEW))
                .extracting(message -> Proofs.baseOf(message.getNewView()))
                .containsExactly(proven);
    }

    @Test
    void aNewLeaderCannotReplaceTheBaseOfItsView() {
        FakeContext replica = startOnly(3);
        NewView proof = newView(
                2, 1, viewChange(1, 1, lock(0, FIRST, 1, 2, 4)), viewChange(2, 1, NONE), viewChange(4, 1, NONE));
        FakeProposal rival = GENESIS.child("rival");
        replica.receive(2, PbftMessage.newBuilder().setNewView(proof).build());
        replica.receive(2, prePrepare(1, rival));
        replica.receive(2, body(rival));
        assertThat(replica.sent(KindCase.PREPARE)).isEmpty();

        replica.receive(1, body(FIRST));
        assertThat(replica.sent(KindCase.PREPARE)).containsExactly(vote(PREPARE, 3, 1, FIRST));
    }

    @ParameterizedTest(name = "seed {0}")
    @ValueSource(longs = {1, 2, 3, 4, 5, 6, 7, 8})
    void lossesAndRestartsNeitherForkNorStopTheChain(long seed) {
        cluster = new FakeCluster(4, seed);
        cluster.startAll();
        for (int step = 0; step < 8; step++) {
            int isolated = 1 + cluster.random.nextInt(4);
            cluster.lose(sent -> sent.from() == isolated || cluster.random.nextInt(4) == 0);
            cluster.submit("transaction " + step);
            cluster.runFor(ofSeconds(1 + cluster.random.nextInt(5)));
            cluster.replica(1 + cluster.random.nextInt(4)).restart();
            cluster.replica(1 + cluster.random.nextInt(4)).catchUp();
        }
        cluster.heal();
        for (int second = 0; second < 15; second++) {
            cluster.runFor(ofSeconds(1));
            cluster.replicas.forEach(FakeContext::catchUp);
        }

        assertCommitted(cluster.transactions, 1, 2, 3, 4);
    }

    private static PbftMessage body(Proposal proposal) {
        return PbftMessage.newBuilder()
                .setBody(WantedBody.getDefaultInstance())
                .setProposal(proposal.bytes())
                .build();
    }
}
