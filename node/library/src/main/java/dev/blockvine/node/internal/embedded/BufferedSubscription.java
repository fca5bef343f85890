package dev.blockvine.node.internal.embedded;

import static java.time.Duration.ofNanos;

import dev.blockvine.node.BlockvineException;
import dev.blockvine.runtime.internal.UserCalls;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One subscription with its queue of items. The loop adds items, and a thread for user code hands the subscriber as
 * many as it has requested. Thread-safe.
 */
final class BufferedSubscription<T> implements Flow.Subscription {
    private static final Logger log = LoggerFactory.getLogger(BufferedSubscription.class);
    private static final long IDLE = Long.MIN_VALUE;

    private final String name;
    private final Flow.Subscriber<? super T> subscriber;
    private final Executor userCode;
    private final Runnable onChange;
    private final Queue<SizedItem<T>> queue = new ArrayDeque<>();
    private long queuedBytes;
    private long demand;
    private boolean draining;
    private boolean subscribed;
    private boolean ending;
    private boolean over;
    private @Nullable Throwable error;
    private volatile long calledAtNanos = IDLE;

    private record SizedItem<T>(T item, long bytes) {}

    /**
     * @param name names the subscriber in logs and warnings
     * @param onChange runs, on any thread, when the subscription has ended, or its subscriber may want more items
     */
    BufferedSubscription(String name, Flow.Subscriber<? super T> subscriber, Executor userCode, Runnable onChange) {
        this.name = name;
        this.subscriber = subscriber;
        this.userCode = userCode;
        this.onChange = onChange;
    }

    /** Arranges for a thread for user code to call the subscriber's {@code onSubscribe}. */
    synchronized void open() {
        drainSoon();
    }

    @Override
    public synchronized void request(long count) {
        if (count <= 0) {
            end(new IllegalArgumentException("A subscriber must request at least 1 item, not " + count));
        } else {
            demand = demand + count < 0 ? Long.MAX_VALUE : demand + count;
            drainSoon();
        }
    }

    @Override
    public synchronized void cancel() {
        over = true;
        queue.clear();
        onChange.run();
    }

    synchronized void offer(T item, long bytes) {
        if (!ending && !over) {
            queue.add(new SizedItem<>(item, bytes));
            queuedBytes += bytes;
            drainSoon();
        }
    }

    /**
     * Queues an item even if the subscriber has not requested it yet. This is for sources that cannot wait, such as
     * events. If the queue would exceed {@code limit} bytes, the subscriber gets an error instead.
     */
    synchronized void push(T item, long bytes, long limit) {
        if (queuedBytes + bytes > limit && !ending && !over) {
            log.warn("{} has fallen too far behind, and is dropped. Request more, or do less for each item.", name);
            end(new BlockvineException(
                    "This subscriber has fallen too far behind. Request more, or do less for each item"));
        }
        offer(item, bytes);
    }

    /**
     * Ends the subscription, and drops the queued items.
     *
     * @param failure the error for the subscriber, or null to complete it normally
     */
    synchronized void end(@Nullable Throwable failure) {
        if (!ending) {
            queue.clear();
            ending = true;
            error = failure;
            drainSoon();
        }
    }

    /**
     * Returns how many items the subscriber has requested and not yet received. Returns 0 while any item is queued, and
     * once the subscription is ending.
     */
    synchronized long demand() {
        return ending || over || !queue.isEmpty() ? 0 : demand;
    }

    synchronized boolean isEmpty() {
        return queue.isEmpty();
    }

    synchronized boolean isOver() {
        return over;
    }

    Optional<String> warning() {
        long since = calledAtNanos;
        Duration taken = since == IDLE ? Duration.ZERO : ofNanos(System.nanoTime() - since);
        return taken.compareTo(UserCalls.STALL) < 0 ? Optional.empty() : Optional.of(UserCalls.stalled(name, taken));
    }

    private void drainSoon() {
        if (!draining) {
            draining = true;
            userCode.execute(this::drain);
        }
    }

    private void drain() {
        for (Runnable signal = nextSignal(); signal != null; signal = nextSignal()) {
            calledAtNanos = System.nanoTime();
            try {
                signal.run();
            } catch (Throwable thrown) {
                log.error("{} has thrown, and is cancelled. Nothing else is affected.", name, thrown);
                abort(thrown);
            } finally {
                calledAtNanos = IDLE;
            }
        }
        onChange.run();
    }

    private synchronized void abort(Throwable thrown) {
        queue.clear();
        ending = true;
        error = thrown;
    }

    private synchronized @Nullable Runnable nextSignal() {
        if (!subscribed) {
            subscribed = true;
            return () -> subscriber.onSubscribe(this);
        }
        if (demand > 0 && !queue.isEmpty()) {
            SizedItem<T> next = queue.remove();
            queuedBytes -= next.bytes;
            demand--;
            return () -> subscriber.onNext(next.item);
        }
        if (ending && !over) {
            over = true;
            Throwable failure = error;
            return failure == null ? subscriber::onComplete : () -> subscriber.onError(failure);
        }
        draining = false;
        return null;
    }
}
