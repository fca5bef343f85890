package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.TopK;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Works out a node's place in each {@linkplain Stripes stripe}'s tree from the list of its organisation's peers alone,
 * as in SplitStream.
 *
 * <p>The root is the node that cuts blocks into chunks. The organisation's other nodes, in PKI-ID order, make up the
 * <em>ring</em>. The ring is cut into one run of nodes, called an <em>arc</em>, for each stripe. A node normally
 * forwards only the stripe of its own arc, so it uploads about one copy of each block in all.
 *
 * <p>Within an arc the nodes are ranked by a hash and divided into <em>tiers</em>, which are the levels of the tree.
 * The first tier is one node, which takes the stripe from the root. Each later tier takes the stripe from the tier
 * above. The nodes outside the arc take it from the arc's last tier, or from any node of a small arc.
 *
 * <p>A node takes a stripe only from a node that ranks before it, so there are no cycles. When a node joins or dies, at
 * most one node crosses each boundary between arcs, and all other nodes stay in their arcs.
 */
final class StripeLayout {
    private static final int FANOUT = 11;

    /**
     * If an arc has at most this many nodes, all of them serve children from outside the arc. In a larger arc, that is
     * normally left to the last tier.
     */
    private static final int SMALL_ARC = 4;

    /** The most nodes from outside an arc that a node lists as fallback parents. */
    private static final int HELPERS = 16;

    private final Peer self;
    private final Peer root;
    private final List<Peer> ring;

    /**
     * A node's place in one stripe's tree.
     *
     * @param parents the peers to ask for the stripe, the most preferred first. The root is always last.
     * @param ideal how many peers at the start of {@code parents} are regular parents, normally those in the tier
     *     above. The rest of the list are fallbacks.
     * @param depth how many nodes there are between this node and the root
     */
    record Place(List<Peer> parents, int ideal, int depth) {}

    StripeLayout(Peer self, Peer root, Collection<Peer> orgPeers) {
        Invariants.check(!self.equals(root), "the root has no place under other nodes");
        this.self = self;
        this.root = root;
        this.ring = Stream.concat(Stream.of(self), orgPeers.stream())
                .filter(peer -> !peer.equals(root))
                .sorted(Comparator.comparing(Peer::id))
                .toList();
    }

    Place placeIn(int stripe) {
        int first = stripe * ring.size() / BlockManifest.STRIPES;
        List<Peer> arc =
                ring.subList(first, Math.max(first + 1, (stripe + 1) * ring.size() / BlockManifest.STRIPES)).stream()
                        .sorted(Comparator.comparingLong(peer -> peer.id().rank(0)))
                        .toList();
        List<Integer> tiers = tiersOf(arc.size());
        int rank = arc.indexOf(self);
        if (rank == 0) {
            return new Place(List.of(root), 1, 0);
        }
        int depth = rank < 0
                ? tiers.size() - 1
                : (int) tiers.stream().filter(start -> start <= rank).count() - 1;
        int from = rank < 0 && arc.size() <= SMALL_ARC ? 0 : tiers.get(depth - 1);
        int to = tiers.get(depth);
        List<Peer> parents = new ArrayList<>(shuffled(arc.subList(from, to)));
        // The fallbacks are the nodes of the higher tiers, and then the nodes that rank before this node in its own
        // tier. So if every higher tier fails, the first node of this tier takes the stripe from the root, and the rest
        // of this tier can take it from that node.
        List<Peer> before = arc.subList(to, Math.max(to, rank));
        parents.addAll(shuffled(arc.subList(0, from)));
        parents.addAll(depth == 1 ? before : shuffled(before));
        if (rank < 0) {
            // A small arc may have too few working nodes, so some nodes from outside the arc are fallbacks too.
            Set<Peer> inside = Set.copyOf(arc);
            long own = self.id().rank(stripe + 1L);
            parents.addAll(TopK.lowest(
                    ring.stream()
                            .filter(peer -> !inside.contains(peer) && peer.id().rank(stripe + 1L) < own)
                            .toList(),
                    HELPERS,
                    peer -> peer.id().rank(stripe + 1L)));
        }
        parents.add(root);
        return new Place(parents, to - from, depth);
    }

    /** Returns the rank at which each tier of an arc starts, followed by the arc's size. */
    private static List<Integer> tiersOf(int size) {
        Deque<Integer> starts = new ArrayDeque<>(List.of(size));
        while (starts.getFirst() > 1) {
            starts.addFirst((starts.getFirst() + FANOUT - 2) / FANOUT);
        }
        starts.addFirst(0);
        return List.copyOf(starts);
    }

    /** Returns the peers in an order that is fixed for this node and differs between nodes, which spreads the load. */
    private List<Peer> shuffled(List<Peer> peers) {
        return peers.stream()
                .sorted(Comparator.comparingLong(
                        peer -> peer.id().rank(self.id().key())))
                .toList();
    }
}
