package dev.blockvine.simulator.internal;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.SplittableRandom;
import org.junit.jupiter.api.Test;

class EventQueueTest {
    private record Event(long due, int order) {}

    @Test
    void itAgreesWithASortedQueueAlsoOnTies() {
        SplittableRandom random = new SplittableRandom(1);
        EventQueue<Event> queue = new EventQueue<>();
        PriorityQueue<Event> sorted =
                new PriorityQueue<>(Comparator.comparingLong(Event::due).thenComparingInt(Event::order));
        for (int step = 0; step < 20_000 || !sorted.isEmpty(); step++) {
            if (step < 20_000 && (sorted.isEmpty() || random.nextInt(5) < 3)) {
                Event event = new Event(random.nextInt(50), step);
                queue.add(event.due, event);
                sorted.add(event);
            } else {
                assertThat(queue.firstDueNanos()).isEqualTo(sorted.element().due);
                assertThat(queue.removeFirst()).isEqualTo(sorted.remove());
            }
            assertThat(queue.isEmpty()).isEqualTo(sorted.isEmpty());
        }
    }
}
