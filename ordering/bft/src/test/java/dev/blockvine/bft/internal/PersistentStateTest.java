package dev.blockvine.bft.internal;

import static dev.blockvine.bft.internal.FakeProposal.GENESIS;
import static dev.blockvine.bft.internal.Messages.lock;
import static dev.blockvine.bft.internal.Messages.newView;
import static dev.blockvine.bft.internal.Messages.viewChange;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;

import dev.blockvine.proto.internal.wire.Lock;
import dev.blockvine.proto.internal.wire.NewView;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class PersistentStateTest {
    private static final FakeProposal FIRST = GENESIS.child("a");
    private static final FakeProposal SECOND = FIRST.child("b");
    private static final FakeProposal RIVAL = GENESIS.child("rival");
    private static final Lock NONE = Lock.getDefaultInstance();
    private static final NewView VIEW_ONE =
            newView(2, 1, viewChange(1, 1, NONE), viewChange(2, 1, NONE), viewChange(3, 1, NONE));

    private final FakeCluster cluster = new FakeCluster(4, 1);
    private final FakeContext context = cluster.replica(1);
    private final PersistentState state = new PersistentState(context);

    private PersistentState restored(boolean fromSnapshot) {
        cluster.settle();
        PersistentState restored = new PersistentState(context);
        restored.restore(fromSnapshot ? state.snapshot() : context.wal);
        return restored;
    }

    @ParameterizedTest(name = "from a snapshot: {0}")
    @ValueSource(booleans = {false, true})
    void aRestartKeepsTheViewTheVotesAndTheLock(boolean fromSnapshot) {
        state.install(VIEW_ONE, () -> {});
        state.vote(FIRST, () -> {});
        state.hold(RIVAL);
        state.lock(lock(1, FIRST, 1, 2, 3), () -> {});

        PersistentState restored = restored(fromSnapshot);

        assertThat(restored.view()).isEqualTo(1);
        assertThat(restored.newView()).isEqualTo(VIEW_ONE);
        assertThat(restored.votedFor(1)).isEqualTo(FIRST);
        assertThat(restored.body(RIVAL.hash())).isEqualTo(RIVAL);
        assertThat(restored.mayVoteAt(1)).isFalse();
        assertThat(restored.mayVoteAt(2)).isTrue();
        assertThat(restored.durableLock()).isEqualTo(lock(1, FIRST, 1, 2, 3));
    }

    @ParameterizedTest(name = "from a snapshot: {0}")
    @ValueSource(booleans = {false, true})
    void enteringAViewDropsTheVotesButKeepsTheLockAndItsProposal(boolean fromSnapshot) {
        state.vote(FIRST, () -> {});
        state.lock(lock(0, FIRST, 1, 2, 3), () -> {});
        state.enter(3, () -> {});

        PersistentState restored = restored(fromSnapshot);

        assertThat(restored.view()).isEqualTo(3);
        assertThat(restored.newView()).isNull();
        assertThat(restored.votedFor(1)).isNull();
        assertThat(restored.lock()).isEqualTo(lock(0, FIRST, 1, 2, 3));
        assertThat(restored.body(FIRST.hash())).isEqualTo(FIRST);
    }

    @Test
    void aLockIsDurableOnlyOnceItIsWritten() {
        context.stallDisk();
        state.lock(lock(0, FIRST, 1, 2, 3), () -> {});
        cluster.settle();
        assertThat(state.lock().getNumber()).isEqualTo(1);
        assertThat(state.durableLock()).isEqualTo(NONE);

        context.resumeDisk();
        assertThat(state.durableLock()).isEqualTo(state.lock());
    }

    @Test
    void aSecondVoteForANumberBreaksAnInvariant() {
        state.vote(FIRST, () -> {});
        assertThatIllegalStateException()
                .isThrownBy(() -> state.vote(RIVAL, () -> {}))
                .withMessageContaining("votes once");
        assertThat(restored(false).votedFor(1)).isEqualTo(FIRST);
    }

    @Test
    void aLowerLockBreaksAnInvariant() {
        state.lock(lock(0, SECOND, 1, 2, 3), () -> {});
        assertThatIllegalStateException()
                .isThrownBy(() -> state.lock(lock(0, FIRST, 1, 2, 3), () -> {}))
                .withMessageContaining("lock only rises");
    }

    @Test
    void aViewIsEnteredThenStartedOnceAndNeverReturnedTo() {
        state.enter(1, () -> {});
        assertThatIllegalStateException()
                .isThrownBy(() -> state.vote(FIRST, () -> {}))
                .withMessageContaining("has started");
        state.install(VIEW_ONE, () -> {});
        assertThatIllegalStateException()
                .isThrownBy(() -> state.install(VIEW_ONE, () -> {}))
                .withMessageContaining("only once");
        assertThatIllegalStateException()
                .isThrownBy(() -> state.enter(1, () -> {}))
                .withMessageContaining("view only rises");
        state.enter(2, () -> {});
        assertThatIllegalStateException()
                .isThrownBy(() -> state.install(VIEW_ONE, () -> {}))
                .withMessageContaining("view only rises");
    }
}
