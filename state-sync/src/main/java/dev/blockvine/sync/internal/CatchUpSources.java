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

/** The nodes that catch-up can ask, and how far each claims to be. */
final class CatchUpSources {
    private final ChannelLinks links;
    private final ChannelView view;
    private final Penalties penalties;
    private final Penalties slow;
    /** Heights learned from the tree or from pushes, which are fresher than StateInfo. */
    private final Map<PkiId, Long> hints = new HashMap<>();

    /** A node and the height that it claims. */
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

    /** Everyone who claims to have block {@code number}, whether or not they are being passed over. */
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
     * Chooses whom to ask for block {@code number}: a colleague before a stranger, the relay before the classic dialect,
     * then whoever has the fewest of our requests open.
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
