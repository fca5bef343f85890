package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Greeting;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.ResettableTimer;
import dev.blockvine.runtime.internal.Scope;
import java.time.Duration;
import java.util.Collection;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.Supplier;

/**
 * Keeps the neighbours with which a relay node exchanges signed messages by {@link DigestGossip}. Its <i>outbound</i>
 * neighbours are the nodes that it has chosen, and its <i>inbound</i> neighbours are the nodes that have chosen it. A
 * {@link Greeting} makes, keeps or ends such a pair. There is one overlay for the node and one for each channel.
 */
public final class Overlay {
    /**
     * The most nodes of any one organisation that may choose this node as their neighbour.
     */
    private static final int MAX_INBOUND_PER_ORG = 16;

    private static final int MAX_INBOUND = 512;
    private static final Duration KEEP_INTERVAL = ofSeconds(15);
    /**
     * A node that has chosen this node as its neighbour is dropped if it does not renew that choice
     * within this time.
     */
    private static final Duration INBOUND_TIMEOUT = ofSeconds(50);

    private static final Duration REDIAL_DELAY = ofMillis(250);

    /**
     * Once in this many keep-alive rounds, this node and one neighbour list for each other the
     * versions of all messages that they have. That repairs any announcement that was lost.
     */
    private static final int KEEPS_PER_COMPARISON = 4;

    private final Gossip gossip;
    private final Scope scope;
    private final BiConsumer<Peer, RelayMessage.Builder> sender;
    private final EventLoop loop;
    private final Map<Topic, DigestGossip> topics = new EnumMap<>(Topic.class);

    /** Maps each inbound neighbour to the time at which it last renewed its choice, in nanoseconds. */
    private final Map<Peer, Long> inbound = new LinkedHashMap<>();

    private final ResettableTimer choiceTimer;
    private final ResettableTimer redialTimer;
    private Supplier<Collection<NetworkMember>> candidates = List::of;
    private Set<Peer> outbound = new LinkedHashSet<>();
    private int keeps;

    Overlay(Gossip gossip, Scope scope, BiConsumer<Peer, RelayMessage.Builder> sender) {
        this.gossip = gossip;
        this.sender = sender;
        this.scope = scope;
        this.loop = scope.loop();
        this.choiceTimer = new ResettableTimer(loop, this::choose);
        this.redialTimer = new ResettableTimer(loop, this::choose);
    }

    /** Starts choosing neighbours among {@code members}. On a node without the relay this method does nothing. */
    public void start(Supplier<Collection<NetworkMember>> members) {
        if (!gossip.self().speaksRelay()) {
            return;
        }
        candidates = members;
        gossip.relay()
                .addListener(
                        new Links.Listener() {
                            @Override
                            public void onReset(PkiId id, boolean broke) {
                                inbound.keySet()
                                        .removeIf(neighbour -> neighbour.id().equals(id));
                                if (outbound.removeIf(peer -> peer.id().equals(id))) {
                                    redialTimer.setIfClear(REDIAL_DELAY);
                                }
                            }
                        },
                        scope);
        loop.repeat(Randoms.upTo(KEEP_INTERVAL, gossip.runtime().random()), KEEP_INTERVAL, this::keep);
        onMembersChanged(0);
    }

    void register(Topic topic, DigestGossip digestGossip) {
        Invariants.check(topics.put(topic, digestGossip) == null, "an overlay carries each topic once");
    }

    Gossip gossip() {
        return gossip;
    }

    Scope scope() {
        return scope;
    }

    /** Schedules a new choice of neighbours. Choosing scans every member, so the delay grows with their number. */
    public void onMembersChanged(int members) {
        choiceTimer.setIfClear(ofMillis(Math.min(8000, 10L * members)));
    }

    /**
     * If {@code peer} is a neighbour, sends it the versions of all stored messages that it may see.
     * Call this when what the peer may see has changed.
     */
    public void compareWith(Peer peer) {
        if (outbound.contains(peer) || inbound.containsKey(peer)) {
            topics.values().forEach(digestGossip -> digestGossip.listAllFor(peer));
        }
    }

    Collection<Peer> neighbours() {
        Set<Peer> all = new LinkedHashSet<>(outbound);
        all.addAll(inbound.keySet());
        return all;
    }

    void send(Peer to, RelayMessage.Builder message) {
        sender.accept(to, message);
    }

    /** Routes a message of the overlay. A kind of message or a topic that only a later release knows is ignored. */
    void onMessage(Link from, RelayMessage message) throws InvalidDataException {
        DigestGossip digestGossip = switch (message.getKindCase()) {
            case DIGEST -> topics.get(message.getDigest().getTopic());
            case ASK -> topics.get(message.getAsk().getTopic());
            case TOLD -> topics.get(message.getTold().getTopic());
            default -> null;
        };
        if (digestGossip != null) {
            digestGossip.onMessage(from, message);
        } else if (message.hasGreeting()) {
            onGreeting(from.peer(), message.getGreeting().getKind());
        }
    }

    /**
     * Handles a {@link Greeting}, by which another node starts, accepts, renews or ends being a
     * neighbour. If there is no room for a new neighbour, that node still gets one full list of
     * message versions, and so learns of other nodes to choose.
     */
    private void onGreeting(Peer from, Greeting.Kind kind) {
        if (kind == Greeting.Kind.LEAVE) {
            inbound.remove(from);
        } else if (kind == Greeting.Kind.WELCOME) {
            compareWith(from);
        } else if (kind != Greeting.Kind.UNRECOGNIZED) {
            boolean isNew = !inbound.containsKey(from);
            if (!isNew || hasRoomFor(from)) {
                inbound.put(from, loop.nanos());
            }
            if (isNew || kind == Greeting.Kind.JOIN) {
                sendGreeting(from, Greeting.Kind.WELCOME);
                topics.values().forEach(digestGossip -> digestGossip.listAllFor(from));
            }
        }
    }

    private boolean hasRoomFor(Peer peer) {
        return inbound.size() < MAX_INBOUND
                && inbound.keySet().stream()
                                .filter(neighbour -> neighbour.org().equals(peer.org()))
                                .count()
                        < MAX_INBOUND_PER_ORG;
    }

    private void choose() {
        Set<Peer> before = outbound;
        outbound = new LinkedHashSet<>(gossip.peerSampler().among(candidates.get()));
        before.stream()
                .filter(peer -> !outbound.contains(peer) && gossip.relay().isLinked(peer.id()))
                .forEach(peer -> sendGreeting(peer, Greeting.Kind.LEAVE));
        outbound.stream()
                .filter(peer -> !before.contains(peer))
                .forEach(peer -> sendGreeting(peer, Greeting.Kind.JOIN));
    }

    private void keep() {
        inbound.values().removeIf(since -> loop.hasPassed(INBOUND_TIMEOUT, since));
        List<Peer> compared = ++keeps % KEEPS_PER_COMPARISON == 0
                ? Randoms.sample(outbound, 1, gossip.runtime().random())
                : List.of();
        outbound.forEach(peer -> sendGreeting(peer, compared.contains(peer) ? Greeting.Kind.JOIN : Greeting.Kind.KEEP));
    }

    private void sendGreeting(Peer to, Greeting.Kind kind) {
        send(to, RelayMessage.newBuilder().setGreeting(Greeting.newBuilder().setKind(kind)));
    }
}
