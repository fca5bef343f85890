package dev.blockvine.gossip.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.ByteBudget;
import org.junit.jupiter.api.Test;

class SendQueueTest {
    private static final ByteString BLOCK = ByteString.copyFrom(new byte[5 << 20]);
    private static final ByteString SMALL = ByteString.copyFromUtf8("alive");

    private final ByteBudget budget = new ByteBudget(20 << 20);
    private final SendQueue queue = new SendQueue(budget);

    private static int fill(SendQueue queue) {
        int taken = 0;
        while (queue.offer(BLOCK, Lane.BULK)) {
            taken++;
        }
        return taken;
    }

    @Test
    void controlOvertakesAFullLaneOfBlocks() {
        assertThat(fill(queue)).isEqualTo(3);
        assertThat(queue.offer(SMALL, Lane.CONTROL)).isTrue();
        assertThat(queue.remove()).isEqualTo(SMALL);
        queue.clear();
        assertThat(budget.used()).isZero();
    }

    @Test
    void stalledLinksLeaveEveryOtherLinkOneBlockAtATime() {
        fill(queue);
        assertThat(fill(new SendQueue(budget))).isEqualTo(1);
        assertThat(fill(new SendQueue(budget))).isEqualTo(1);
    }
}
