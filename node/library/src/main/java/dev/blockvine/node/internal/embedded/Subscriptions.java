package dev.blockvine.node.internal.embedded;

import static java.util.Objects.requireNonNull;

import dev.blockvine.node.BlockvineException;
import dev.blockvine.runtime.internal.EventLoop;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.concurrent.Flow;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Makes the publishers of one channel, and tracks their subscriptions. Thread-safe. */
final class Subscriptions {
    private static final int MAX_SUBSCRIBERS = 1024;

    private final String channel;
    private final EventLoop loop;
    private final Executor userCode;
    private final Set<BufferedSubscription<?>> open = new HashSet<>();
    private boolean ended;

    /** The source of one subscription's items. Confined to the loop. */
    interface Producer {
        /** Called when the subscriber may want more items. */
        default void onDemand() {}

        /** Called when the subscription has ended and takes no more items. */
        void onOver();
    }

    Subscriptions(String channel, EventLoop loop, Executor userCode) {
        this.channel = channel;
        this.loop = loop;
        this.userCode = userCode;
    }

    /** @param attach makes the producer for each new subscription, on the loop */
    <T> Flow.Publisher<T> publisher(String what, Function<BufferedSubscription<T>, Producer> attach) {
        return subscriber -> new Binding<>(what, requireNonNull(subscriber), attach).open();
    }

    /** Completes every subscription, and any that is made later. */
    synchronized void end() {
        ended = true;
        open.forEach(subscription -> subscription.end(null));
    }

    synchronized List<String> warnings() {
        return open.stream()
                .flatMap(subscription -> subscription.warning().stream())
                .toList();
    }

    private synchronized boolean admit(BufferedSubscription<?> subscription) {
        if (ended) {
            subscription.end(null);
        } else if (open.size() >= MAX_SUBSCRIBERS) {
            subscription.end(new BlockvineException(
                    "Channel " + channel + " has " + MAX_SUBSCRIBERS + " subscribers. Cancel those that are done"));
        } else {
            open.add(subscription);
        }
        return open.contains(subscription);
    }

    private synchronized void forget(BufferedSubscription<?> subscription) {
        open.remove(subscription);
    }

    private final class Binding<T> {
        private final BufferedSubscription<T> subscription;
        private final Function<BufferedSubscription<T>, Producer> attach;
        private @Nullable Producer producer;

        Binding(
                String what,
                Flow.Subscriber<? super T> subscriber,
                Function<BufferedSubscription<T>, Producer> attach) {
            this.attach = attach;
            this.subscription = new BufferedSubscription<>(
                    "The subscriber " + subscriber.getClass().getName() + " to the " + what + " of channel " + channel,
                    subscriber,
                    userCode,
                    () -> loop.execute(this::onChange));
        }

        void open() {
            // Attach the producer before calling onSubscribe. If the subscriber does something in onSubscribe that
            // causes an item, the producer is then already there to see that item.
            if (admit(subscription)) {
                loop.execute(() -> producer = attach.apply(subscription));
            }
            subscription.open();
        }

        private void onChange() {
            if (producer != null && subscription.isOver()) {
                forget(subscription);
                producer.onOver();
                producer = null;
            } else if (producer != null) {
                producer.onDemand();
            }
        }
    }
}
