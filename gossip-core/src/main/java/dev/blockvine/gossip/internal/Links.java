package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A node's links of one dialect: one per peer, used in both directions and dialled on demand. When two nodes dial
 * each other at the same moment, both links stay, since dropping either side's choice could drop both.
 */
public final class Links {
    private static final Logger log = LoggerFactory.getLogger(Links.class);
    /** A link that breaks sooner was probably refused by the other side, and is not redialled at once. */
    private static final Duration STABLE_AGE = ofSeconds(1);

    /** A link is closed after this long without a message. One that ends after half of that has not broken. */
    static final Duration IDLE_LIMIT = ofSeconds(45);

    private final NodeRuntime runtime;
    private final Identities identities;
    private final Handshake greeter;
    private final PkiId self;
    private final String method;
    private final Duration simultaneousWithin;
    private final ByteBudget budget;
    private final BiConsumer<Link, ByteString> receiver;
    private final Map<PkiId, Slot> slots = new LinkedHashMap<>();
    private final List<Listener> listeners = new ArrayList<>();

    /** Hears of links, always in a task of its own. */
    public interface Listener {
        default void onLinked(Peer peer) {}

        /**
         * A link to the peer has ended, and messages in either direction may have been lost.
         *
         * @param broke true if a link that had been working was ended by the other side or the network
         */
        default void onReset(PkiId id, boolean broke) {}

        default void onUnreachable(PkiId id, String cause) {}

        /** Another identity answered at the address of {@code id}. */
        default void onReplaced(PkiId id, Peer found) {}
    }

    Links(
            NodeRuntime runtime,
            Identities identities,
            Handshake greeter,
            PkiId self,
            String method,
            LinkSettings settings,
            ByteBudget budget,
            BiConsumer<Link, ByteString> receiver) {
        this.runtime = runtime;
        this.identities = identities;
        this.greeter = greeter;
        this.self = self;
        this.method = method;
        this.simultaneousWithin = settings.limit();
        this.budget = budget;
        this.receiver = receiver;
    }

    public void addListener(Listener listener) {
        listeners.add(listener);
    }

    void addListener(Listener listener, Scope scope) {
        scope.register(listener, listeners);
    }

    /** Queues a message, and dials if need be. False if it was dropped for lack of room or of an address. */
    public boolean send(PkiId to, ByteString message, Lane lane) {
        Slot slot = slots.get(to);
        if ((slot == null || slot.links.isEmpty()) && identities.address(to) == null) {
            return false;
        }
        return slot(to).send(message, lane);
    }

    boolean isLinked(PkiId to) {
        Slot slot = slots.get(to);
        return slot != null && !slot.links.isEmpty();
    }

    /** The bytes of large messages that have come from a peer on its present links, with those of one that is still arriving. */
    public long bulkBytesFrom(PkiId id) {
        Slot slot = slots.get(id);
        return slot == null ? 0 : slot.bulkBytes();
    }

    /** As {@link #bulkBytesFrom}, for all peers together. */
    public long bulkBytes() {
        return slots.values().stream().mapToLong(Slot::bulkBytes).sum();
    }

    /** As {@link #bulkBytesFrom}, for every peer. */
    void forEachInflow(ObjLongConsumer<PkiId> visitor) {
        slots.values().forEach(slot -> visitor.accept(slot.id, slot.bulkBytes()));
    }

    /** True while messages to a peer wait for the link to carry them. */
    public boolean isSendingTo(PkiId id) {
        Slot slot = slots.get(id);
        return slot != null && slot.isSending();
    }

    /** How many connections there are. */
    public int size() {
        return slots.values().stream().mapToInt(slot -> slot.links.size()).sum();
    }

    boolean hasRoom(PkiId to, int bulkBytes) {
        Slot slot = slots.get(to);
        return slot == null || slot.queue.hasRoom(Lane.BULK, bulkBytes);
    }

    /** Learns who listens at an address, without displacing a link that it may have to us. */
    public void probe(Endpoint address, Consumer<Peer> onFound, Consumer<String> onFailure) {
        greeter.dial(
                address,
                method,
                true,
                greeted -> {
                    greeted.link().close();
                    onFound.accept(greeted.link().peer());
                },
                onFailure);
    }

    /** Ends the links to a peer, and drops what was queued for it. */
    void close(PkiId id) {
        Slot slot = slots.remove(id);
        if (slot != null) {
            slot.redial.clear();
            slot.queue.clear();
            slot.links.forEach(Link::close);
            tell(listener -> listener.onReset(id, false));
        }
    }

    /** @param mayClose false for a node that would take a closed link for a fault */
    public void closeIdle(Predicate<PkiId> mayClose) {
        slots.values().stream()
                .filter(slot -> slot.isIdle() && mayClose.test(slot.id))
                .map(slot -> slot.id)
                .toList()
                .forEach(this::close);
    }

    void accept(MessageStream stream) {
        greeter.accept(stream, greeted -> {
            if (greeted.probe() || greeted.link().peer().id().equals(self)) {
                stream.finish();
            } else {
                slot(greeted.link().peer().id()).install(greeted.link());
            }
        });
    }

    private Slot slot(PkiId id) {
        return slots.computeIfAbsent(id, Slot::new);
    }

    private void tell(Consumer<Listener> event) {
        runtime.loop().execute(() -> listeners.forEach(event));
    }

    /** Everything to do with one peer. */
    private final class Slot implements Link.Owner {
        private final PkiId id;
        private final SendQueue queue = new SendQueue(budget);
        /** At most two, newest first. The newest is the one that is written to. */
        private final Deque<Link> links = new ArrayDeque<>();

        private final Backoff backoff = new Backoff(ofMillis(100), ofSeconds(2), runtime.random());
        private final ResettableTimer redial = new ResettableTimer(runtime.loop(), this::pump);
        private boolean dialling;
        private long bulkBytesSeen;
        private long usedAtNanos = runtime.loop().nanos();

        Slot(PkiId id) {
            this.id = id;
        }

        boolean send(ByteString message, Lane lane) {
            usedAtNanos = runtime.loop().nanos();
            boolean queued = queue.offer(message, lane);
            pump();
            return queued;
        }

        long bulkBytes() {
            return links.stream().mapToLong(Link::bulkBytes).sum();
        }

        boolean isSending() {
            return !queue.isEmpty()
                    || links.stream().anyMatch(link -> !link.stream().isWritable());
        }

        /** A large message is use for as long as it takes, in either direction. */
        boolean isIdle() {
            long before = bulkBytesSeen;
            bulkBytesSeen = bulkBytes();
            if (bulkBytesSeen > before || isSending()) {
                usedAtNanos = runtime.loop().nanos();
            }
            return runtime.loop().hasPassed(IDLE_LIMIT, usedAtNanos);
        }

        void install(Link link) {
            // A peer that dials although it has had a link for some time has lost that link, or has restarted.
            while (!links.isEmpty()
                    && (links.size() > 1 || links.getLast().age().compareTo(simultaneousWithin) > 0)) {
                links.removeLast().close();
                tell(listener -> listener.onReset(id, false));
            }
            links.addFirst(link);
            tell(listener -> listener.onLinked(link.peer()));
            link.start(this);
            pump();
        }

        @Override
        public void onMessage(Link link, ByteString message) {
            usedAtNanos = runtime.loop().nanos();
            receiver.accept(link, message);
        }

        @Override
        public void onWritable() {
            pump();
        }

        @Override
        public void onClosed(Link link, String cause) {
            log.debug("The link to {} closed: {}", link.peer(), Text.safe(cause));
            links.remove(link);
            boolean stable = link.age().compareTo(STABLE_AGE) >= 0;
            if (links.isEmpty()) {
                queue.clear();
                if (stable) {
                    backoff.reset();
                } else {
                    redial.set(backoff.next());
                }
            }
            boolean broke = stable && !runtime.loop().hasPassed(IDLE_LIMIT.dividedBy(2), usedAtNanos);
            tell(listener -> listener.onReset(id, broke));
            pump();
        }

        private void pump() {
            Link link = links.peekFirst();
            if (link != null) {
                while (!queue.isEmpty() && link.stream().isWritable()) {
                    link.stream().send(queue.remove());
                }
            } else if (!queue.isEmpty() && !dialling && !redial.isSet()) {
                dial();
            }
        }

        private void dial() {
            Endpoint address = identities.address(id);
            if (address == null) {
                queue.clear();
                return;
            }
            dialling = true;
            greeter.dial(address, method, false, greeted -> dialled(greeted.link()), this::dialFailed);
        }

        private void dialled(Link link) {
            Peer found = link.peer();
            if (!found.id().equals(id)) {
                tell(listener -> listener.onReplaced(id, found));
                dialFailed(found + " answers at its address");
            }
            dialling = false;
            if (found.id().equals(self)) {
                link.close();
            } else {
                // Whoever answered has made this its link to us, so it is kept even if it was not the node we wanted.
                slot(found.id()).install(link);
            }
        }

        private void dialFailed(String cause) {
            dialling = false;
            if (links.isEmpty() && slots.get(id) == this) {
                queue.clear();
                redial.set(backoff.next());
                tell(listener -> {
                    listener.onReset(id, false);
                    listener.onUnreachable(id, cause);
                });
            }
        }
    }
}
