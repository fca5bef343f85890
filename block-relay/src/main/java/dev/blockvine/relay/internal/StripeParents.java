package dev.blockvine.relay.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Subscribe;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.ResettableTimer;
import java.time.Duration;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.LongSupplier;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * Chooses and subscribes to this node's parent in each {@linkplain Stripes stripe}'s tree, and records which sources of
 * chunks are trusted. A channel has stripe parents only while it carries large blocks.
 */
final class StripeParents {
    private static final Duration RENEW_INTERVAL = ofSeconds(15);
    private static final Duration ACTIVE_FOR = ofMinutes(10);

    /**
     * The root of the stripe trees is the leader that cuts the blocks and signs their manifests. If several leaders do
     * so, another signer takes over as root only after the current root has signed nothing for this duration, or has
     * left.
     */
    private static final Duration ROOT_MEMORY = ofSeconds(10);

    private static final int INSIST_AFTER_REFUSALS = 3;
    private static final int MAX_PROVEN = 64;

    private final ChannelLinks links;
    private final ChannelView view;
    private final LongSupplier height;
    private final RelayTree.Host host;
    private final EventLoop loop;
    private final Penalties distrusted;
    /** The peers that have recently refused a subscription for lack of room. */
    private final Penalties full;

    private final Map<Integer, Parent> parents = new TreeMap<>();
    private final int[] refusals = new int[BlockManifest.STRIPES];

    /** The peers that have recently sent valid chunks, in the order in which they first did so. */
    private final Set<Peer> proven = new LinkedHashSet<>();

    private final ResettableTimer renewal;
    private final ResettableTimer planning;
    private Map<Peer, Integer> subscribed = Map.of();
    private Optional<Peer> leader = Optional.empty();
    private ChangeListener onChange = (stripe, before, now) -> {};
    private @Nullable Peer root;
    private long rootSignedAtNanos;
    private long signedAtNanos;

    /** Is told that a stripe has a new parent, before this node subscribes to that parent. */
    interface ChangeListener {
        /** @param before the previous parent, or null if there was none or it is no longer usable */
        void onChange(int stripe, @Nullable Peer before, Peer now);
    }

    private static final class Parent {
        private final Peer peer;
        private final int depth;

        /** The number of consecutive blocks for which this parent's stripe had to be fetched from another peer. */
        private int failures;

        Parent(Peer peer, int depth) {
            this.peer = peer;
            this.depth = depth;
        }
    }

    StripeParents(ChannelLinks links, ChannelView view, LongSupplier height, RelayTree.Host host) {
        this.links = links;
        this.view = view;
        this.height = height;
        this.host = host;
        this.loop = links.runtime().loop();
        this.distrusted = new Penalties(links.runtime(), ofMinutes(1), ofHours(1));
        this.full = new Penalties(links.runtime(), ofSeconds(3), ofMinutes(10));
        this.renewal = new ResettableTimer(loop, this::renew);
        this.planning = new ResettableTimer(loop, () -> plan(false));
    }

    void start(ChangeListener onChange) {
        this.onChange = onChange;
        view.addMemberListener(this::planSoon);
    }

    @Nullable
    Peer of(int stripe) {
        Parent parent = parents.get(stripe);
        return parent == null ? null : parent.peer;
    }

    Set<Peer> all() {
        return subscribed.keySet();
    }

    /**
     * Records that {@code signer} has signed a genuine manifest, and chooses the parents again if the root of the trees
     * has changed. Returns false if this is the first large block in a long time, so that no trees existed for it.
     */
    boolean onManifest(Peer signer) {
        boolean wasActive = renewal.isSet();
        Peer before = root;
        followLeader();
        if (root == null
                || root.equals(signer)
                || loop.hasPassed(ROOT_MEMORY, rootSignedAtNanos)
                || view.get(root.id()) == null) {
            root = signer;
            rootSignedAtNanos = loop.nanos();
        }
        signedAtNanos = loop.nanos();
        renewal.setIfClear(RENEW_INTERVAL);
        if (!wasActive || !root.equals(before) || host.pullsFromOrdering() != parents.isEmpty()) {
            plan(false);
        }
        return wasActive;
    }

    /**
     * Tells the parents this node's height. A parent sends only a limited number of bytes beyond that height, so this
     * lets it send more.
     */
    void acknowledge() {
        subscribed.forEach(this::subscribe);
    }

    /**
     * Records whether a block's stripe came from its parent, and distrusts a parent that fails too often in a row. A
     * parent deeper in the tree is allowed more failures, because it may itself receive nothing while the nodes above
     * it find new parents. The root is never distrusted here.
     */
    void onOutcome(int stripe, boolean cameFromParent) {
        Parent parent = parents.get(stripe);
        if (parent != null) {
            parent.failures = cameFromParent ? 0 : parent.failures + 1;
            if (parent.failures > 3 * parent.depth && !parent.peer.equals(root)) {
                distrust(parent.peer);
            }
        }
    }

    void distrust(Peer peer) {
        distrusted.add(peer);
        proven.remove(peer);
        if (subscribed.containsKey(peer)) {
            planSoon();
        }
    }

    void forgive(Peer peer) {
        distrusted.forgive(peer);
    }

    void onValidChunk(Peer from) {
        if (proven.add(from) && proven.size() > MAX_PROVEN) {
            proven.remove(proven.iterator().next());
        }
    }

    boolean isProven(Peer peer) {
        return proven.contains(peer);
    }

    boolean isDistrusted(Peer peer) {
        return distrusted.isPenalised(peer);
    }

    void onFull(Peer peer, int stripes) {
        for (int stripe = 0; stripe < refusals.length; stripe++) {
            if (BlockManifest.includes(stripes, stripe) && peer.equals(of(stripe))) {
                parents.remove(stripe);
                refusals[stripe]++;
                full.add(peer);
                planSoon();
            }
        }
    }

    void onReset(PkiId id) {
        if (subscribed.keySet().removeIf(peer -> peer.id().equals(id))) {
            planning.setIfClear(ofMillis(50));
        }
    }

    private void planSoon() {
        if (renewal.isSet()) {
            planning.set(Duration.ZERO);
        }
    }

    private void followLeader() {
        if (!host.leader().equals(leader)) {
            leader = host.leader();
            leader.ifPresent(elected -> {
                root = elected;
                rootSignedAtNanos = loop.nanos();
            });
        }
    }

    private void renew() {
        if (!loop.hasPassed(ACTIVE_FOR, signedAtNanos)) {
            renewal.set(RENEW_INTERVAL);
        }
        plan(true);
        acknowledge();
        Arrays.setAll(refusals, stripe -> refusals[stripe] / 2);
    }

    /**
     * Chooses a parent for each stripe, and updates the subscriptions.
     *
     * @param improves true to replace a working fallback parent with a parent from the tier above
     */
    private void plan(boolean improves) {
        followLeader();
        if (root == null || root.equals(links.gossip().self().peer()) || !renewal.isSet() || host.pullsFromOrdering()) {
            parents.clear();
        } else {
            StripeLayout layout = new StripeLayout(
                    links.gossip().self().peer(),
                    root,
                    view.orgPeers().stream()
                            .filter(entry -> entry.member().speaksRelay())
                            .map(ChannelView.Entry::peer)
                            .toList());
            for (int stripe = 0; stripe < BlockManifest.STRIPES; stripe++) {
                choose(stripe, layout.placeIn(stripe), improves);
            }
        }
        Map<Peer, Integer> before = subscribed;
        subscribed = new LinkedHashMap<>();
        parents.forEach((stripe, parent) -> subscribed.merge(parent.peer, 1 << stripe, Integer::sum));
        before.keySet().stream().filter(peer -> !subscribed.containsKey(peer)).forEach(peer -> subscribe(peer, 0));
        subscribed.entrySet().stream()
                .filter(entry -> !entry.getValue().equals(before.get(entry.getKey())))
                .forEach(entry -> subscribe(entry.getKey(), entry.getValue()));
    }

    private void choose(int stripe, StripeLayout.Place place, boolean improves) {
        Peer present = of(stripe);
        List<Peer> open = place.parents().stream()
                .filter(peer -> view.get(peer.id()) != null && (peer.equals(present) || !full.isPenalised(peer)))
                .toList();
        List<Peer> trusted = open.stream().filter(peer -> !isDistrusted(peer)).toList();
        List<Peer> usable = trusted.isEmpty() ? open : trusted;
        if (usable.isEmpty()) {
            parents.remove(stripe);
        } else if (present == null
                || !usable.contains(present)
                || (improves
                        && refusals[stripe] == 0
                        && place.parents().indexOf(present) >= place.ideal()
                        && place.parents().indexOf(usable.get(0)) < place.ideal())) {
            Peer next = usable.get(0);
            if (!next.equals(present)) {
                onChange.onChange(stripe, present != null && usable.contains(present) ? present : null, next);
            }
            parents.put(stripe, new Parent(next, place.depth()));
        }
    }

    private void subscribe(Peer to, int stripes) {
        links.tell(
                to,
                RelayMessage.newBuilder()
                        .setSubscribe(Subscribe.newBuilder()
                                .setStripes(stripes)
                                .setHeight(height.getAsLong())
                                .setInsists(IntStream.range(0, refusals.length)
                                        .anyMatch(stripe -> BlockManifest.includes(stripes, stripe)
                                                && refusals[stripe] >= INSIST_AFTER_REFUSALS))));
    }
}
