package dev.blockvine.simulator.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class EventQueueTest {
    private record Thing(long due, int order) {}

    @Test
    void itAgreesWithASortedQueueAlsoOnTies() {
        SplittableRandom random = new SplittableRandom(1);
        EventQueue<Thing> queue = new EventQueue<>();
        PriorityQueue<Thing> sorted =
                new PriorityQueue<>(Comparator.comparingLong(Thing::due).thenComparingInt(Thing::order));
        for (int step = 0; step < 20_000 || !sorted.isEmpty(); step++) {
            if (step < 20_000 && (sorted.isEmpty() || random.nextInt(5) < 3)) {
                Thing thing = new Thing(random.nextInt(50), step);
                queue.add(thing.due, thing);
                sorted.add(thing);
            } else {
                assertThat(queue.firstDueNanos()).isEqualTo(sorted.element().due);
                assertThat(queue.removeFirst()).isEqualTo(sorted.remove());
            }
            assertThat(queue.isEmpty()).isEqualTo(sorted.isEmpty());
        }
    }
}
