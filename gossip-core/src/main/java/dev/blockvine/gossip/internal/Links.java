package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.Listeners;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.ObjLongConsumer;
import java.util.function.Predicate;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps a node's links of one dialect: either classic (Fabric's own gossip protocol) or relay
 * (Blockvine's). Normally there is one link for each peer, which is dialled on demand and used in
 * both directions. When two nodes dial each other at the same moment, both links stay, because each
 * node might otherwise drop the link that the other keeps.
 */
public final class Links {
    private static final Logger log = LoggerFactory.getLogger(Links.class);
    /** A link that breaks before this age was probably refused by the other side, and is not redialled at once. */
    private static final Duration STABLE_AGE = ofSeconds(1);

    /**
     * A link is closed after this long without a message. If the other side ends a link that has
     * been idle for at least half of this limit, listeners are not told that the link broke.
     */
    static final Duration IDLE_LIMIT = ofSeconds(45);

    private final NodeRuntime runtime;
    private final Identities identities;
    private final Handshake handshake;
    private final PkiId self;
    private final String method;
    private final Duration simultaneousWithin;
    private final ByteBudget budget;
    private final BiConsumer<Link, ByteString> receiver;
    private final Map<PkiId, PeerLinks> byPeer = new LinkedHashMap<>();
    private final Listeners<Listener> listeners = new Listeners<>();

    /** Is told when links open, end or cannot be made. Each call runs in a task of its own on the loop. */
    public interface Listener {
        default void onLinked(Peer peer) {}

        /**
         * Called when a link to the peer has ended, so that messages in either direction may have been lost.
         *
         * @param broke true if a link that had been working was ended by the other side or by the network
         */
        default void onReset(PkiId id, boolean broke) {}

        default void onUnreachable(PkiId id, String cause) {}

        /** Called when another identity has answered at the address of {@code id}. */
        default void onReplaced(PkiId id, Peer found) {}
    }

    Links(
            NodeRuntime runtime,
            Identities identities,
            Handshake handshake,
            PkiId self,
            String method,
            LinkSettings settings,
            ByteBudget budget,
            BiConsumer<Link, ByteString> receiver) {
        this.runtime = runtime;
        this.identities = identities;
        this.handshake = handshake;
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
        listeners.add(listener, scope);
    }

    /**
     * Queues a message, and dials the peer if there is no link. Returns false if the message was dropped, because the
     * queue is full or the peer has no known address.
     */
    public boolean send(PkiId to, ByteString message, Lane lane) {
        runtime.loop().checkOnLoop();
        PeerLinks peerLinks = byPeer.get(to);
        if ((peerLinks == null || peerLinks.links.isEmpty()) && identities.address(to) == null) {
            return false;
        }
        return peerLinks(to).send(message, lane);
    }

    boolean isLinked(PkiId to) {
        PeerLinks peerLinks = byPeer.get(to);
        return peerLinks != null && !peerLinks.links.isEmpty();
    }

    /**
     * Returns how many bytes of large messages a peer has sent on its present links. The count includes a message that
     * is still arriving.
     */
    public long bulkBytesFrom(PkiId id) {
        PeerLinks peerLinks = byPeer.get(id);
        return peerLinks == null ? 0 : peerLinks.bulkBytes();
    }

    /** Returns the sum of {@link #bulkBytesFrom} over all peers. */
    public long bulkBytes() {
        return byPeer.values().stream().mapToLong(PeerLinks::bulkBytes).sum();
    }

    /** Gives {@code visitor} each peer's ID and its {@link #bulkBytesFrom}. */
    void forEachBulkBytes(ObjLongConsumer<PkiId> visitor) {
        byPeer.values().forEach(peerLinks -> visitor.accept(peerLinks.id, peerLinks.bulkBytes()));
    }

    /** Returns true while messages to a peer wait for the link to carry them. */
    public boolean isSendingTo(PkiId id) {
        PeerLinks peerLinks = byPeer.get(id);
        return peerLinks != null && peerLinks.isSending();
    }

    /** Returns the number of open links. */
    public int size() {
        return byPeer.values().stream()
                .mapToInt(peerLinks -> peerLinks.links.size())
                .sum();
    }

    boolean hasRoom(PkiId to, int bulkBytes) {
        PeerLinks peerLinks = byPeer.get(to);
        return peerLinks == null || peerLinks.queue.hasRoom(Lane.BULK, bulkBytes);
    }

    /**
     * Finds out which node listens at {@code address}, with a handshake that is marked as a probe.
     * The mark keeps that node from replacing a link that it already has to this node.
     */
    public void probe(Endpoint address, Consumer<Peer> onFound, Consumer<String> onFailure) {
        handshake.dial(
                address,
                method,
                true,
                established -> {
                    established.link().close();
                    onFound.accept(established.link().peer());
                },
                onFailure);
    }

    /** Ends the links to a peer, and drops the messages that were queued for it. */
    void close(PkiId id) {
        PeerLinks peerLinks = byPeer.remove(id);
        if (peerLinks != null) {
            peerLinks.redial.clear();
            peerLinks.queue.clear();
            peerLinks.links.forEach(Link::close);
            notifyListeners(listener -> listener.onReset(id, false));
        }
    }

    /**
     * Closes the links that have been idle for {@link #IDLE_LIMIT}.
     *
     * @param mayClose returns false for a node whose link must stay open, because that node would treat a closed link as a failure
     */
    public void closeIdle(Predicate<PkiId> mayClose) {
        byPeer.values().stream()
                .filter(peerLinks -> peerLinks.isIdle() && mayClose.test(peerLinks.id))
                .map(peerLinks -> peerLinks.id)
                .toList()
                .forEach(this::close);
    }

    void accept(MessageStream stream) {
        handshake.accept(stream, established -> {
            if (established.probe() || established.link().peer().id().equals(self)) {
                stream.finish();
            } else {
                peerLinks(established.link().peer().id()).install(established.link());
            }
        });
    }

    private PeerLinks peerLinks(PkiId id) {
        return byPeer.computeIfAbsent(id, PeerLinks::new);
    }

    private void notifyListeners(Consumer<Listener> event) {
        runtime.loop().execute(() -> listeners.forEach(event));
    }

    /** Holds the links to one peer, the send queue that they share, and the state of dialling the peer. */
    private final class PeerLinks implements Link.Owner {
        private final PkiId id;
        private final SendQueue queue = new SendQueue(budget);
        /** The open links, at most two and newest first. Messages are written to the newest. */
        private final Deque<Link> links = new ArrayDeque<>();

        private final Backoff backoff = new Backoff(ofMillis(100), ofSeconds(2), runtime.random());
        private final ResettableTimer redial = new ResettableTimer(runtime.loop(), this::pump);
        private boolean dialling;
        private long bulkBytesSeen;
        private long usedAtNanos = runtime.loop().nanos();

        PeerLinks(PkiId id) {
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

        /**
         * Returns true if the links have long been unused. A large message in either direction counts as use for as
         * long as its transfer takes.
         */
        boolean isIdle() {
            long before = bulkBytesSeen;
            bulkBytesSeen = bulkBytes();
            if (bulkBytesSeen > before || isSending()) {
                usedAtNanos = runtime.loop().nanos();
            }
            return runtime.loop().hasPassed(IDLE_LIMIT, usedAtNanos);
        }

        void install(Link link) {
            // If a link to this peer is too old to come from both sides dialling at once, the peer
            // has lost that link or has restarted, so close it. Also close the oldest link if there
            // would be more than two.
            while (!links.isEmpty()
                    && (links.size() > 1 || links.getLast().age().compareTo(simultaneousWithin) > 0)) {
                links.removeLast().close();
                notifyListeners(listener -> listener.onReset(id, false));
            }
            links.addFirst(link);
            notifyListeners(listener -> listener.onLinked(link.peer()));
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
            notifyListeners(listener -> listener.onReset(id, broke));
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
            handshake.dial(address, method, false, established -> dialled(established.link()), this::dialFailed);
        }

        private void dialled(Link link) {
            Peer found = link.peer();
            if (!found.id().equals(id)) {
                notifyListeners(listener -> listener.onReplaced(id, found));
                dialFailed(found + " answers at its address");
            }
            dialling = false;
            if (found.id().equals(self)) {
                link.close();
            } else {
                // The node that answered will use this link to reach this node. So the link is
                // kept, even if a different node was meant to be dialled.
                peerLinks(found.id()).install(link);
            }
        }

        private void dialFailed(String cause) {
            dialling = false;
            if (links.isEmpty() && byPeer.get(id) == this) {
                queue.clear();
                redial.set(backoff.next());
                notifyListeners(listener -> {
                    listener.onReset(id, false);
                    listener.onUnreachable(id, cause);
                });
            }
        }
    }
}
