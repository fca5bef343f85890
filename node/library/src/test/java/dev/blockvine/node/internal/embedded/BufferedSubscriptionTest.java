package dev.blockvine.node.internal.embedded;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.node.BlockvineException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.Flow;
import org.junit.jupiter.api.Test;

class BufferedSubscriptionTest {
    private static final String POISON = "poison";

    private final Queue<Runnable> userCode = new ArrayDeque<>();
    private final List<Object> signals = new ArrayList<>();
    private final BufferedSubscription<String> subscription =
            new BufferedSubscription<>("The subscriber", new Recorder(), userCode::add, () -> {});

    /**
     * Records each signal after the subscription, and throws when it gets the item that the test has chosen for that.
     */
    private final class Recorder implements Flow.Subscriber<String> {
        @Override
        public void onSubscribe(Flow.Subscription unused) {}

        @Override
        public void onNext(String item) {
            if (item.equals(POISON)) {
                throw new ArithmeticException();
            }
            signals.add(item);
        }

        @Override
        public void onError(Throwable failure) {
            signals.add(failure.getClass());
        }

        @Override
        public void onComplete() {
            signals.add("complete");
        }
    }

    private List<Object> signals() {
        while (!userCode.isEmpty()) {
            userCode.remove().run();
        }
        return signals;
    }

    private void offer(String... items) {
        for (String item : items) {
            subscription.offer(item, 0);
        }
    }

    @Test
    void deliversOnlyWhatWasRequestedAndNeverOnTheCallersThread() {
        subscription.request(2);
        offer("a", "b", "c");
        assertThat(signals).isEmpty();
        assertThat(subscription.demand()).isZero();
        assertThat(signals()).containsExactly("a", "b");

        subscription.request(5);
        assertThat(signals()).containsExactly("a", "b", "c");
        assertThat(subscription.demand()).isEqualTo(4);
    }

    @Test
    void demandDoesNotOverflow() {
        subscription.request(Long.MAX_VALUE);
        subscription.request(Long.MAX_VALUE);

        assertThat(subscription.demand()).isEqualTo(Long.MAX_VALUE);
    }

    @Test
    void requestingNothingIsAnError() {
        subscription.request(0);

        assertThat(signals()).containsExactly(IllegalArgumentException.class);
    }

    @Test
    void onlyUndeliveredBytesCountTowardsTheLimit() {
        subscription.request(1);
        subscription.push("a", 10, 10);
        assertThat(signals()).containsExactly("a");
        subscription.push("b", 10, 10);
        assertThat(signals()).containsExactly("a");

        subscription.push("c", 1, 10);
        subscription.request(5);

        assertThat(signals()).containsExactly("a", BlockvineException.class);
        assertThat(subscription.isOver()).isTrue();
    }

    @Test
    void aSubscriberThatThrowsGetsItsExceptionAndNothingMore() {
        subscription.request(5);
        offer("a", POISON, "b");
        assertThat(signals()).containsExactly("a", ArithmeticException.class);

        subscription.end(null);
        assertThat(signals()).hasSize(2);
    }

    @Test
    void aCancelledSubscriberGetsNoSignal() {
        subscription.request(5);
        offer("a");
        subscription.cancel();
        offer("b");
        subscription.end(null);

        assertThat(signals()).isEmpty();
    }
}
