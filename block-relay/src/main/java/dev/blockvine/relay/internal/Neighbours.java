package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.proto.internal.wire.Have;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Tracks this node's neighbours, which are the peers of the same organisation with which it exchanges heights. This
 * node chooses the next peer in PKI-ID order, so that all peers are connected, and a few random peers, so that the
 * paths between peers are short. Its parent in the relay tree is a neighbour too, and so are the peers that have chosen
 * this node, up to a limit.
 */
final class Neighbours {

    private static final int MAX_NEIGHBOURS = 64;
    private static final int STALE_BLOCKS = 16;
    private static final Duration RENEW_INTERVAL = ofSeconds(8);
    private static final Duration SILENCE_TIMEOUT = ofSeconds(26);
    private static final Duration REDIAL_DELAY = ofMillis(250);

    private final ChannelLinks links;
    private final ChannelView view;
    private final LongSupplier ownHeight;
    private final EventLoop loop;

    private final Map<PkiId, Neighbour> neighbours = new LinkedHashMap<>();
    private final ResettableTimer renewal;
    private Supplier<Optional<Peer>> parent = Optional::empty;
    private Consumer<PkiId> onLost = id -> {};
    private List<Peer> chosen = List.of();

    private static final class Neighbour {
        private final Peer peer;
        private long height;
        private long toldHeight;
        private long heardAtNanos;
        private long risenAtNanos;

        Neighbour(Peer peer, long nowNanos) {
            this.peer = peer;
            this.heardAtNanos = nowNanos;
        }
    }

    Neighbours(ChannelLinks links, ChannelView view, LongSupplier ownHeight) {
        this.links = links;
        this.view = view;
        this.ownHeight = ownHeight;
        this.loop = links.runtime().loop();

        this.renewal = new ResettableTimer(loop, this::renew);
    }

    void start(Supplier<Optional<Peer>> parent, Consumer<PkiId> onLost) {
        this.parent = parent;
        this.onLost = onLost;
        view.addMemberListener(this::choose);
        choose();
        renewal.set(RENEW_INTERVAL);
    }

    /** Returns the height that the peer last claimed, or 0 if the peer is not a neighbour. */
    long heightOf(Peer peer) {
        Neighbour neighbour = neighbours.get(peer.id());
        return neighbour == null ? 0 : neighbour.height;
    }

    /**
     * Returns the neighbours that claim to have block {@code number}, sorted by when their heights last rose, earliest
     * first.
     */
    List<Peer> having(long number) {
        return neighbours.values().stream()
                .filter(neighbour -> neighbour.height > number && keeps(neighbour.peer, number))
                .sorted(Comparator.comparingLong(neighbour -> neighbour.risenAtNanos))
                .map(neighbour -> neighbour.peer)
                .toList();
    }

    private boolean keeps(Peer peer, long number) {
        ChannelView.Entry entry = view.get(peer.id());
        return entry == null || entry.first() <= number;
    }

    /** Makes the peer a neighbour, or renews it as one. Returns false if there is no room for another neighbour. */
    boolean keep(Peer peer) {
        if (neighbours.size() >= MAX_NEIGHBOURS && !neighbours.containsKey(peer.id())) {
            return false;
        }
        add(peer).heardAtNanos = loop.nanos();
        return true;
    }

    void onHave(Peer from, Have have) {
        boolean isNew = !neighbours.containsKey(from.id());
        if (have.getSubscribe() && !keep(from)) {
            return;
        }
        Neighbour neighbour = neighbours.get(from.id());
        if (neighbour == null) {
            return;
        }
        if (have.getHeight() > neighbour.height) {
            neighbour.risenAtNanos = loop.nanos();
        }
        neighbour.height = have.getHeight();
        if (have.getSubscribe() && (isNew || neighbour.height < ownHeight.getAsLong())) {
            tell(neighbour, Have.newBuilder());
        }
    }

    void raiseHeight(Peer peer, long height) {
        Neighbour neighbour = neighbours.get(peer.id());
        if (neighbour != null) {
            neighbour.height = Math.max(neighbour.height, height);
        }
    }

    /**
     * Tells a child this node's height, and the size of the block that the child is about to be sent. Only nodes of the
     * first release use that size.
     */
    void promise(Peer child, long bytes) {
        tell(add(child), Have.newBuilder().setBytesComing(bytes));
    }

    /**
     * Records that a child already knows that this node has reached {@code height}, because this node has sent it the
     * blocks below that height.
     */
    void recordTold(Peer child, long height) {
        Neighbour neighbour = add(child);
        neighbour.toldHeight = Math.max(neighbour.toldHeight, height);
    }

    /**
     * Sends this node's height to each neighbour that is behind this node and has not been told that height yet. A
     * neighbour that is not behind is told only when the height that it last heard is more than {@link #STALE_BLOCKS}
     * blocks out of date.
     */
    void announce() {
        for (Neighbour neighbour : neighbours.values()) {
            if (neighbour.toldHeight < ownHeight.getAsLong()
                    && (neighbour.height < ownHeight.getAsLong()
                            || neighbour.toldHeight + STALE_BLOCKS < ownHeight.getAsLong())) {
                tell(neighbour, Have.newBuilder());
            }
        }
    }

    void onReset(PkiId id) {
        drop(id);
        if (chosen.stream().anyMatch(peer -> peer.id().equals(id))) {
            loop.schedule(REDIAL_DELAY, this::subscribeToNew);
        }
    }

    private void choose() {
        chosen = links.gossip()
                .peerSampler()
                .orgPeersAmong(
                        view.members().stream().map(ChannelView.Entry::member).toList());
        subscribeToNew();
    }

    List<Peer> all() {
        return neighbours.values().stream().map(neighbour -> neighbour.peer).toList();
    }

    private void subscribeToNew() {
        chosen.stream().filter(peer -> !neighbours.containsKey(peer.id())).forEach(this::subscribe);
    }

    private void renew() {
        renewal.set(RENEW_INTERVAL);
        Stream.concat(chosen.stream(), parent.get().stream()).distinct().forEach(this::subscribe);
        neighbours.values().stream()
                .filter(neighbour ->
                        loop.hasPassed(SILENCE_TIMEOUT, neighbour.heardAtNanos) || !links.admits(neighbour.peer))
                .map(neighbour -> neighbour.peer.id())
                .toList()
                .forEach(this::drop);
    }

    private void subscribe(Peer peer) {
        Neighbour neighbour = add(peer);
        neighbour.heardAtNanos = loop.nanos();
        tell(neighbour, Have.newBuilder().setSubscribe(true));
    }

    private Neighbour add(Peer peer) {
        return neighbours.computeIfAbsent(peer.id(), id -> new Neighbour(peer, loop.nanos()));
    }

    private void drop(PkiId id) {
        neighbours.remove(id);
        onLost.accept(id);
    }

    private void tell(Neighbour neighbour, Have.Builder have) {
        neighbour.toldHeight = ownHeight.getAsLong();
        links.tell(neighbour.peer, RelayMessage.newBuilder().setHave(have.setHeight(neighbour.toldHeight)));
    }
}
