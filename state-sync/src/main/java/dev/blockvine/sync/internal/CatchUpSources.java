package dev.blockvine.sync.internal;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.Penalties;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.runtime.internal.Randoms;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.ToIntFunction;

/** Tracks the peers that catch-up can ask and the heights that they claim, and chooses among those peers. */
final class CatchUpSources {
    private final ChannelLinks links;
    private final ChannelView view;
    private final Penalties penalties;
    private final Penalties slow;
    /**
     * The heights that were learned from the relay tree or from pushed blocks. They are fresher than the heights that
     * peers announce periodically in their StateInfo messages.
     */
    private final Map<PkiId, Long> hints = new HashMap<>();

    /**
     * A peer and the height that it claims.
     *
     * @param byRelay true if the peer is asked through Blockvine's relay protocol, and false if through Fabric's gossip
     *     protocol
     */
    record Source(Peer peer, long height, boolean byRelay, boolean isFabric) {}

    CatchUpSources(ChannelLinks links, ChannelView view) {
        this.links = links;
        this.view = view;
        this.penalties = new Penalties(links.runtime());
        this.slow = Penalties.forSlowness(links.runtime());
    }

    void hint(Peer peer, long height) {
        if (view.get(peer.id()) != null) {
            hints.put(peer.id(), height);
        }
    }

    void penalise(Peer peer) {
        hints.remove(peer.id());
        penalties.add(peer);
    }

    void markSlow(Peer peer) {
        slow.add(peer);
    }

    void forgetDeparted() {
        hints.keySet().removeIf(id -> view.get(id) == null);
    }

    /** Returns all peers that claim to have block {@code number}, including those that are penalised or slow. */
    List<Source> claiming(long number) {
        return view.members().stream()
                .filter(entry -> entry.active() && entry.first() <= number)
                .map(entry -> new Source(
                        entry.peer(),
                        Math.max(entry.height(), hints.getOrDefault(entry.peer().id(), 0L)),
                        links.gossip().sharesRelayWith(entry.member()),
                        entry.isFabric()))
                .filter(source -> source.height > number)
                .toList();
    }

    /**
     * Chooses the peer to ask for block {@code number}. Penalised peers are skipped, and slow peers are asked only if
     * no quicker peer has the block. If any remaining peer is of this node's organisation, only such peers are
     * considered. Among the peers with fewer than {@code maxOpen} open requests, it prefers one that speaks the relay
     * protocol, and then the one with the fewest open requests.
     */
    Optional<Source> choose(long number, ToIntFunction<Peer> openRequests, int maxOpen) {
        List<Source> willing = claiming(number).stream()
                .filter(source -> !penalties.isPenalised(source.peer))
                .toList();
        List<Source> quick = willing.stream()
                .filter(source -> !slow.isPenalised(source.peer))
                .toList();
        List<Source> usable = quick.isEmpty() ? willing : quick;
        boolean anyOrgPeer = usable.stream().anyMatch(source -> links.gossip().isOrgPeer(source.peer));
        return Randoms.sample(usable, usable.size(), links.runtime().random()).stream()
                .filter(source -> (!anyOrgPeer || links.gossip().isOrgPeer(source.peer))
                        && openRequests.applyAsInt(source.peer) < maxOpen)
                .min(Comparator.comparing((Source source) -> !source.byRelay)
                        .thenComparingInt(source -> openRequests.applyAsInt(source.peer)));
    }
}
