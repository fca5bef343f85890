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

/** The subscriptions of one channel. Thread-safe. */
final class Subscriptions {
    private static final int MAX_SUBSCRIBERS = 1024;

    private final String channel;
    private final EventLoop loop;
    private final Executor guests;
    private final Set<BufferedSubscription<?>> open = new HashSet<>();
    private boolean ended;

    /** What fills one outlet. Confined to the loop. */
    interface Filler {
        /** The outlet may have become hungry. */
        default void onDemand() {}

        /** The outlet takes nothing more. */
        void onOver();
    }

    Subscriptions(String channel, EventLoop loop, Executor guests) {
        this.channel = channel;
        this.loop = loop;
        this.guests = guests;
    }

    /** @param attach is called on the loop for each subscriber */
    <T> Flow.Publisher<T> publisher(String what, Function<BufferedSubscription<T>, Filler> attach) {
        return subscriber -> new Link<>(what, requireNonNull(subscriber), attach).open();
    }

    /** Completes them all, and any later one. */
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
            // Queued first, so that whatever the subscriber causes once it is subscribed finds it attached.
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
