package dev.blockvine.bft.internal;

import static dev.blockvine.bft.internal.FakeProposal.GENESIS;
import static dev.blockvine.bft.internal.Messages.lock;
import static dev.blockvine.bft.internal.Messages.newView;
import static dev.blockvine.bft.internal.Messages.viewChange;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnknownFieldSet;
import dev.blockvine.ordering.ConsensusContext.Signed;
import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import dev.blockvine.proto.internal.wire.ViewChange;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;

/** Tests which view changes and NewViews four replicas accept. Replica 3 leads view 2. */
class ProofsTest {
    private static final FakeProposal FIRST = GENESIS.child("a");
    private static final FakeProposal SECOND = FIRST.child("b");
    private static final Lock NONE = Lock.getDefaultInstance();
    private static final Lock HIGH = lock(1, FIRST, 1, 2, 3);
    private static final Lock LOW = lock(0, SECOND, 1, 2, 4);

    private final FakeContext context = new FakeCluster(4, 1).replica(1);
    private final ReplicaGroup group = new ReplicaGroup(context);

    private boolean isValid(ViewChange change) {
        return allVerify(Proofs.of(change, group));
    }

    private boolean isValid(NewView proof) {
        return allVerify(Proofs.of(proof, group));
    }

    private boolean allVerify(Optional<List<Signed>> signatures) {
        return signatures
                .filter(all -> all.stream().allMatch(context::verifies))
                .isPresent();
    }

    @Test
    void locksRankByViewAndThenByNumber() {
        assertThat(List.of(HIGH, LOW, NONE, lock(0, FIRST)).stream().sorted(Proofs.RANK))
                .containsExactly(NONE, lock(0, FIRST), LOW, HIGH);
    }

    @Test
    void noStatementCanPassForAnother() {
        ByteString hash = FIRST.hash();
        assertThat(List.of(
                        Proofs.prepare(1, 1, hash),
                        Proofs.prepare(2, 1, hash),
                        Proofs.prepare(1, 2, hash),
                        Proofs.prepare(1, 1, SECOND.hash()),
                        Proofs.commit(1, 1, hash),
                        Proofs.viewChange(1, HIGH),
                        Proofs.viewChange(2, HIGH),
                        Proofs.viewChange(2, lock(0, FIRST)),
                        Proofs.newView(2, HIGH)))
                .doesNotHaveDuplicates();
    }

    @Test
    void aLockNeedsExactlyAQuorumOfPrepares() {
        assertThat(isValid(viewChange(1, 2, NONE))).isTrue();
        assertThat(isValid(viewChange(1, 2, lock(1, FIRST, 1, 2, 3)))).isTrue();
        assertThat(isValid(viewChange(1, 2, lock(1, FIRST, 1, 2)))).isFalse();
        assertThat(isValid(viewChange(1, 2, lock(1, FIRST, 1, 2, 3, 4)))).isFalse();
    }

    @Test
    void preparesProveOnlyTheirOwnViewAndBlock() {
        assertThat(isValid(viewChange(1, 2, LOW.toBuilder().setView(1).build())))
                .isFalse();
        assertThat(isValid(
                        viewChange(1, 2, HIGH.toBuilder().setHash(SECOND.hash()).build())))
                .isFalse();
    }

    @Test
    void aViewChangeCarriesOnlyALockFromAnEarlierView() {
        assertThat(isValid(viewChange(1, 1, HIGH))).isFalse();
    }

    @Test
    void nobodyCanLowerTheLockInAnotherReplicasViewChange() {
        assertThat(isValid(viewChange(1, 2, HIGH).toBuilder().setLock(LOW).build()))
                .isFalse();
    }

    @Test
    void aNewViewNeedsAQuorumOfDifferentReplicasThatEnteredItsView() {
        ViewChange first = viewChange(1, 2, HIGH);
        ViewChange second = viewChange(2, 2, LOW);
        assertThat(isValid(newView(3, 2, first, second, viewChange(4, 2, NONE))))
                .isTrue();
        assertThat(isValid(newView(3, 2, first, second))).isFalse();
        assertThat(isValid(newView(3, 2, first, second, second))).isFalse();
        assertThat(isValid(newView(3, 2, first, second, viewChange(4, 1, NONE))))
                .isFalse();
        assertThat(isValid(newView(
                        3, 2, first, second, second.toBuilder().setMember(4).build())))
                .isFalse();
    }

    @Test
    void aNewViewBuildsOnItsHighestLock() {
        assertThat(isValid(newView(3, 2, viewChange(2, 2, LOW), viewChange(1, 2, HIGH), viewChange(4, 2, NONE))))
                .isFalse();
    }

    @Test
    void onlyTheLeaderSignsANewView() {
        assertThat(isValid(newView(4, 2, viewChange(1, 2, HIGH), viewChange(2, 2, LOW), viewChange(4, 2, NONE))))
                .isFalse();
    }

    @Test
    void anAssembledNewViewKeepsOnlyWhatWasVerified() {
        UnknownFieldSet padding = UnknownFieldSet.newBuilder()
                .addField(99, UnknownFieldSet.Field.newBuilder().addVarint(1).build())
                .build();
        ViewChange padded = viewChange(
                        1, 2, HIGH.toBuilder().setUnknownFields(padding).build())
                .toBuilder()
                .setUnknownFields(padding)
                .build();
        NewView received = newView(3, 2, padded, viewChange(2, 2, LOW), viewChange(4, 2, NONE));

        NewView assembled = Proofs.assemble(2, received.getChangesList(), received.getSignature());

        assertThat(isValid(assembled)).isTrue();
        assertThat(assembled.getChanges(0)).isEqualTo(viewChange(1, 2, HIGH));
        assertThat(assembled.getChanges(1).getLock().getPreparesMap()).isEmpty();
    }
}
