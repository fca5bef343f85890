package dev.blockvine.gossip.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.junit.jupiter.api.Test;

class ReplayWindowTest {
    private static final int WINDOW = ReplayWindow.WINDOW;
    private final ReplayWindow window = new ReplayWindow();

    private static PeerTime version(long incarnation, long sequence) {
        return PeerTime.newBuilder().setIncNum(incarnation).setSeqNum(sequence).build();
    }

    private boolean accepts(long incarnation, long sequence) {
        boolean isNew = window.isNew(version(incarnation, sequence));
        if (isNew) {
            window.mark(version(incarnation, sequence));
        }
        return isNew;
    }

    @Test
    void eachMessageIsAcceptedOnceInAnyOrder() {
        List<Long> sequences = List.of(3L, 1L, 5L, 2L, 4L);
        assertThat(sequences).allMatch(sequence -> accepts(1, sequence));
        assertThat(sequences).noneMatch(sequence -> accepts(1, sequence));
    }

    @Test
    void aMessageThatIsAWholeWindowBehindCountsAsSeen() {
        accepts(1, WINDOW + 10);
        assertThat(accepts(1, 9)).isFalse();
        assertThat(accepts(1, 10)).isFalse();
        assertThat(accepts(1, 11)).isTrue();
    }

    @Test
    void slidingFreesTheSlotsOfOldMessagesAndKeepsTheOthers() {
        accepts(1, 5);
        accepts(1, 100);
        accepts(1, WINDOW + 6);
        assertThat(accepts(1, WINDOW + 5)).as("shares its slot with message 5").isTrue();
        assertThat(accepts(1, 100)).isFalse();
    }

    @Test
    void aRestartOfTheAuthorEndsItsEarlierIncarnation() {
        accepts(1, 1);
        accepts(1, 7);
        assertThat(accepts(2, 3)).isTrue();
        assertThat(accepts(2, 1)).isTrue();
        assertThat(accepts(1, 2)).isFalse();
        assertThat(accepts(1, 8)).isFalse();
    }

    @Test
    void sequenceNumbersAreUnsignedAndMayJumpAnyDistance() {
        accepts(1, 1);
        assertThat(accepts(1, -1)).isTrue();
        assertThat(accepts(1, -2)).isTrue();
        assertThat(List.of(-1L, 0L, 2L, Long.MAX_VALUE, Long.MIN_VALUE)).noneMatch(sequence -> accepts(1, sequence));
    }

    @Test
    void theWindowAgreesWithASetThatForgetsNothing() {
        RandomGenerator random = new SplittableRandom(1);
        Set<Long> seen = new HashSet<>();
        long newest = 2L * WINDOW;
        seen.add(newest);
        accepts(1, newest);
        for (int step = 0; step < 50_000; step++) {
            long sequence = newest
                    + (random.nextInt(5000) == 0 ? random.nextInt(2 * WINDOW) : random.nextInt(-WINDOW - 50, 50));
            boolean expected = newest - sequence < WINDOW && seen.add(sequence);
            assertThat(accepts(1, sequence))
                    .as("message %d at step %d", sequence, step)
                    .isEqualTo(expected);
            newest = Math.max(newest, sequence);
        }
    }

    @Test
    void markingAMessageTwiceBreaksAnInvariant() {
        accepts(1, 1);
        assertThatThrownBy(() -> window.mark(version(1, 1))).hasMessageContaining("Broken invariant");
    }
}
