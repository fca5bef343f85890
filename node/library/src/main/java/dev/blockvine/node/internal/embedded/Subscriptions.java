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

/**
 * Makes the publishers of one channel, and tracks their subscriptions. Thread-safe.
 */
final class Subscriptions {
    private static final int MAX_SUBSCRIBERS = 1024;

    private final String channel;
    private final EventLoop loop;
    private final Executor guests;
    private final Set<BufferedSubscription<?>> open = new HashSet<>();
    private boolean ended;

    /**
     * The source of one subscription's items. Confined to the loop.
     */
    interface Filler {
        /**
         * Called when the subscriber may want more items.
         */
        default void onDemand() {}

        /**
         * Called when the subscription has ended and takes no more items.
         */
        void onOver();
    }

    Subscriptions(String channel, EventLoop loop, Executor guests) {
        this.channel = channel;
        this.loop = loop;
        this.guests = guests;
    }

    /**
     * @param attach makes the producer for each new subscription, on the loop
     */
    <T> Flow.Publisher<T> publisher(String what, Function<BufferedSubscription<T>, Filler> attach) {
        return subscriber -> new Link<>(what, requireNonNull(subscriber), attach).open();
    }

    /**
     * Completes every subscription, and any that is made later.
     */
    synchronized void end() {
        ended = true;
        open.forEach(outlet -> outlet.end(null));
    }

    synchronized List<String> warnings() {
        return open.stream().flatMap(outlet -> outlet.warning().stream()).toList();
    }

    private synchronized boolean admit(BufferedSubscription<?> outlet) {
        if (ended) {
            outlet.end(null);
        } else if (open.size() >= MAX_SUBSCRIBERS) {
            outlet.end(new BlockvineException(
                    "Channel " + channel + " has " + MAX_SUBSCRIBERS + " subscribers. Cancel those that are done"));
        } else {
            open.add(outlet);
        }
        return open.contains(outlet);
    }

    private synchronized void forget(BufferedSubscription<?> outlet) {
        open.remove(outlet);
    }

    private final class Link<T> {
        private final BufferedSubscription<T> outlet;
        private final Function<BufferedSubscription<T>, Filler> attach;
        private @Nullable Filler filler;

        Link(String what, Flow.Subscriber<? super T> subscriber, Function<BufferedSubscription<T>, Filler> attach) {
            this.attach = attach;
            this.outlet = new BufferedSubscription<>(
                    "The subscriber " + subscriber.getClass().getName() + " to the " + what + " of channel " + channel,
                    subscriber,
                    guests,
                    () -> loop.execute(this::onChange));
        }

        void open() {
            // The producer is attached before the subscriber is told of its subscription, so that the subscriber misses
            // nothing that it causes from then on.
            if (admit(outlet)) {
                loop.execute(() -> filler = attach.apply(outlet));
            }
            outlet.open();
        }

        private void onChange() {
            if (filler != null && outlet.isOver()) {
                forget(outlet);
                filler.onOver();
                filler = null;
            } else if (filler != null) {
                filler.onDemand();
            }
        }
    }
}
