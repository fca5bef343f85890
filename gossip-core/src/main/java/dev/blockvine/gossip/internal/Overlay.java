package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Greeting;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.EventLoop;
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
 * The neighbours with which a relay node trades signed messages by digest: those that it has chosen, and those that have
 * chosen it. There is one overlay for the node and one for each channel.
 */
public final class Overlay {
    /** How many nodes of one organisation may choose this one. */
    private static final int MAX_GUESTS = 16;

    private static final int MAX_GUESTS_WITH_ENVOYS = 512;
    private static final Duration KEEP_INTERVAL = ofSeconds(15);
    private static final Duration LAPSE = ofSeconds(50);
    private static final Duration REDIAL_DELAY = ofMillis(250);

    /** Every so many intervals, everything is compared with one neighbour, which mends whatever was lost. */
    private static final int KEEPS_PER_COMPARISON = 4;

    private final Gossip gossip;
    private final Scope scope;
    private final BiConsumer<Peer, RelayMessage.Builder> sender;
    private final EventLoop loop;
    private final Map<Topic, DigestGossip> topics = new EnumMap<>(Topic.class);

    /** When each node that has chosen this one last said so. */
    private final Map<Peer, Long> guests = new LinkedHashMap<>();

    private final ResettableTimer choice;
    private final ResettableTimer redial;
    private Supplier<Collection<NetworkMember>> candidates = List::of;
    private Set<Peer> chosen = new LinkedHashSet<>();
    private int keeps;

    Overlay(Gossip gossip, Scope scope, BiConsumer<Peer, RelayMessage.Builder> sender) {
        this.gossip = gossip;
        this.sender = sender;
        this.scope = scope;
        this.loop = scope.loop();
        this.choice = new ResettableTimer(loop, this::choose);
        this.redial = new ResettableTimer(loop, this::choose);
    }

    /** Does nothing on a node without the relay. */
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
                                guests.keySet().removeIf(guest -> guest.id().equals(id));
                                if (chosen.removeIf(peer -> peer.id().equals(id))) {
                                    redial.setIfClear(REDIAL_DELAY);
                                }
                            }
                        },
                        scope);
        loop.repeat(Randoms.upTo(KEEP_INTERVAL, gossip.runtime().random()), KEEP_INTERVAL, this::keep);
        onMembersChanged(0);
    }

    public DigestGossip add(Topic topic, DigestGossip.Items items) {
        DigestGossip rumours = new DigestGossip(gossip, scope, this, topic, items);
        topics.put(topic, rumours);
        return rumours;
    }

    /** Choosing looks at every member, so among many it is done less often. */
    public void onMembersChanged(int members) {
        choice.setIfClear(ofMillis(Math.min(8000, 10L * members)));
    }

    /** What a neighbour may see has changed. */
    public void compareWith(Peer peer) {
        if (chosen.contains(peer) || guests.containsKey(peer)) {
            topics.values().forEach(rumours -> rumours.listAllFor(peer));
        }
    }

    Collection<Peer> neighbours() {
        Set<Peer> all = new LinkedHashSet<>(chosen);
        all.addAll(guests.keySet());
        return all;
    }

    void send(Peer to, RelayMessage.Builder message) {
        sender.accept(to, message);
    }

    /** A kind or a topic from a later version is passed over. */
    void take(Link from, RelayMessage message) throws InvalidDataException {
        DigestGossip rumours = switch (message.getKindCase()) {
            case DIGEST -> topics.get(message.getDigest().getTopic());
            case ASK -> topics.get(message.getAsk().getTopic());
            case TOLD -> topics.get(message.getTold().getTopic());
            default -> null;
        };
        if (rumours != null) {
            rumours.take(from, message);
        } else if (message.hasGreeting()) {
            onGreeting(from.peer(), message.getGreeting().getKind());
        }
    }

    /** A node that finds no room here still gets one full exchange, and so learns of others to choose. */
    private void onGreeting(Peer from, Greeting.Kind kind) {
        if (kind == Greeting.Kind.LEAVE) {
            guests.remove(from);
        } else if (kind == Greeting.Kind.WELCOME) {
            compareWith(from);
        } else if (kind != Greeting.Kind.UNRECOGNIZED) {
            boolean isNew = !guests.containsKey(from);
            if (!isNew || hasRoomFor(from)) {
                guests.put(from, loop.nanos());
            }
            if (isNew || kind == Greeting.Kind.JOIN) {
                greet(from, Greeting.Kind.WELCOME);
                topics.values().forEach(rumours -> rumours.listAllFor(from));
            }
        }
    }

    private boolean hasRoomFor(Peer peer) {
        return guests.size() < MAX_GUESTS_WITH_ENVOYS
                && guests.keySet().stream()
                                .filter(guest -> guest.org().equals(peer.org()))
                                .count()
                        < MAX_GUESTS;
    }

    private void choose() {
        Set<Peer> before = chosen;
        chosen = new LinkedHashSet<>(gossip.acquaintances().among(candidates.get()));
        before.stream()
                .filter(peer -> !chosen.contains(peer) && gossip.relay().isLinked(peer.id()))
                .forEach(peer -> greet(peer, Greeting.Kind.LEAVE));
        chosen.stream().filter(peer -> !before.contains(peer)).forEach(peer -> greet(peer, Greeting.Kind.JOIN));
    }

    private void keep() {
        guests.values().removeIf(since -> loop.hasPassed(LAPSE, since));
        List<Peer> compared = ++keeps % KEEPS_PER_COMPARISON == 0
                ? Randoms.sample(chosen, 1, gossip.runtime().random())
                : List.of();
        chosen.forEach(peer -> greet(peer, compared.contains(peer) ? Greeting.Kind.JOIN : Greeting.Kind.KEEP));
    }

    private void greet(Peer to, Greeting.Kind kind) {
        send(to, RelayMessage.newBuilder().setGreeting(Greeting.newBuilder().setKind(kind)));
    }
}
