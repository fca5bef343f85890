package dev.blockvine.relay.internal;

import dev.blockvine.gossip.internal.Peer;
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
 * Where a node belongs in each stripe's tree, worked out from the view alone (SplitStream). The nodes are cut into as many
 * arcs of the ID ring as there are stripes, and a node forwards only the stripe of its arc, so each uplink carries about one
 * copy. Within an arc the nodes form tiers under the root, and the rest of the organisation hangs off the last tier.
 *
 * <p>A node takes a stripe only from one that ranks before it, so there are no cycles. An arrival or a death moves one node
 * at each boundary, and nobody else.
 */
final class StripeLayout {
    private static final int FANOUT = 11;

    /** In an arc of at most this many, all of them have room for nodes from outside. */
    private static final int SMALL_ARC = 4;

    private static final int HELPERS = 16;

    private final Peer self;
    private final Peer root;
    private final List<Peer> ring;

    /**
     * A node's place in one tree.
     *
     * @param parents whom to ask, in turn
     * @param ideal how many of those are in the tier above
     * @param depth how many nodes there are between it and the root
     */
    record Place(List<Peer> parents, int ideal, int depth) {}

    StripeLayout(Peer self, Peer root, Collection<Peer> colleagues) {
        this.self = self;
        this.root = root;
        this.ring = Stream.concat(Stream.of(self), colleagues.stream())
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
        // If the tier above fails, the first of this one takes its place, and the others follow that.
        List<Peer> before = arc.subList(to, Math.max(to, rank));
        parents.addAll(shuffled(arc.subList(0, from)));
        parents.addAll(depth == 1 ? before : shuffled(before));
        if (rank < 0) {
            // An arc that is small may have too few working nodes, and then others have to help out.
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

    /** The rank at which each tier starts, and then the size. */
    private static List<Integer> tiersOf(int size) {
        Deque<Integer> starts = new ArrayDeque<>(List.of(size));
        while (starts.getFirst() > 1) {
            starts.addFirst((starts.getFirst() + FANOUT - 2) / FANOUT);
        }
        starts.addFirst(0);
        return List.copyOf(starts);
    }

    private List<Peer> shuffled(List<Peer> peers) {
        return peers.stream()
                .sorted(Comparator.comparingLong(
                        peer -> peer.id().rank(self.id().key())))
                .toList();
    }
}
