package dev.blockvine.relay.internal;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.BlockIntake;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/**
 * Sends blocks to the Fabric peers of the organisation. A feeder is a Blockvine node of the organisation whose settings
 * let it do so. Each Fabric peer is assigned to one feeder, by a hash of the two IDs, and that feeder sends it every
 * block. The other feeders are fallbacks, which send only when the peer stays behind.
 *
 * <p>If the leader is a Fabric peer, Fabric's own gossip should deliver the blocks. Then the assigned feeder too acts
 * only as a fallback.
 */
public final class FabricFeeds {
    private static final Duration TICK = ofSeconds(1);

    private final ChannelLinks links;
    private final ChannelView view;
    private final BlockIntake intake;
    private final int window;
    private final Host host;
    private final Map<PkiId, FabricFeed> feeds = new LinkedHashMap<>();
    private final Map<PkiId, FallbackFeedPolicy> fallbacks = new HashMap<>();

    /**
     * For each Fabric peer, this node's place in the order of feeders that the hash of the IDs gives. The feeder at
     * place 0 is the one assigned to that peer.
     */
    private final Map<PkiId, Integer> ranks = new HashMap<>();

    private int feeders;

    /** What the feeds need from the node that runs them. */
    public interface Host {
        boolean feedsFabric();

        /** Returns true if the peer gets its blocks from this node's Deliver service, and so needs no feed. */
        boolean isFedOtherwise(Peer peer);

        Optional<Peer> leader();

        BlockCursor cursor();

        /** Asks a Fabric peer for its height. The answer is empty if the peer cannot be asked or does not reply. */
        void askHeight(NetworkMember member, Consumer<OptionalLong> onAnswer);
    }

    /**
     * @param window the Fabric peers' {@code maxBlockCountToStore}, which limits how far ahead of a peer blocks are
     *     sent
     */
    public FabricFeeds(ChannelLinks links, ChannelView view, BlockIntake intake, int window, Host host) {
        this.links = links;
        this.view = view;
        this.intake = intake;
        this.window = Math.min(window, FabricFeed.MAX_WINDOW);
        this.host = host;
    }

    public void start() {
        view.addMemberListener(this::assign);
        view.addHeightListener(entry -> {
            FabricFeed feed = feeds.get(entry.peer().id());
            if (feed != null) {
                feed.onAnnounced(entry.height());
            }
        });
        intake.addListener((block, origin) -> feeds.values().forEach(FabricFeed::pump));
        links.runtime().loop().repeat(TICK, TICK, this::tick);
        assign();
    }

    /**
     * Returns the lowest block number that must not be offered to {@code peer} when it pulls. There is no limit for a
     * Blockvine node. A Fabric peer can get stuck on a block from too far ahead, and offers the blocks that it has
     * pulled to other peers. So every Fabric peer gets the limit of the slowest one. A Fabric peer for which this node
     * has no feed is offered nothing.
     */
    public long offerLimit(Peer peer) {
        ChannelView.Entry entry = view.get(peer.id());
        if (entry != null && !entry.isFabric()) {
            return Long.MAX_VALUE;
        }
        return feeds.containsKey(peer.id()) ? commonLimit() : 0;
    }

    public List<String> warnings() {
        return feeds.values().stream().flatMap(feed -> feed.warning().stream()).toList();
    }

    private long commonLimit() {
        return feeds.values().stream().mapToLong(FabricFeed::limit).min().orElse(0);
    }

    private List<ChannelView.Entry> wanted() {
        return !host.feedsFabric()
                ? List.of()
                : view.classicOrgPeers().stream()
                        .filter(entry -> entry.isFabric() && entry.active() && !host.isFedOtherwise(entry.peer()))
                        .toList();
    }

    private static Set<PkiId> idsOf(List<ChannelView.Entry> entries) {
        return entries.stream().map(entry -> entry.peer().id()).collect(Collectors.toSet());
    }

    private void assign() {
        List<ChannelView.Entry> wanted = wanted();
        Set<PkiId> ids = idsOf(wanted);
        List.copyOf(feeds.keySet()).stream()
                .filter(id -> !ids.contains(id))
                .forEach(id -> requireNonNull(feeds.remove(id)).setRunning(false));
        ranks.clear();
        fallbacks.keySet().retainAll(ids);
        if (wanted.isEmpty()) {
            return;
        }
        List<PkiId> others = view.orgPeers().stream()
                .filter(ChannelView.Entry::feedsFabric)
                .map(entry -> entry.peer().id())
                .toList();
        for (ChannelView.Entry entry : wanted) {
            PkiId id = entry.peer().id();
            feeds.computeIfAbsent(
                    id, added -> new FabricFeed(links, entry, intake::next, window, host, this::commonLimit));
            long rank = links.gossip().self().id().rank(id.key());
            ranks.put(id, (int)
                    others.stream().filter(other -> other.rank(id.key()) < rank).count());
        }
        feeders = others.size() + 1;
        decide();
    }

    private void tick() {
        if (!idsOf(wanted()).equals(feeds.keySet())) {
            assign();
        } else {
            decide();
        }
    }

    private void decide() {
        boolean fabricLeads = host.leader()
                .map(leader -> view.get(leader.id()))
                .filter(ChannelView.Entry::isFabric)
                .isPresent();
        feeds.forEach((id, feed) -> {
            int rank = ranks.getOrDefault(id, 0);
            boolean isFallback = fallbacks
                    .computeIfAbsent(
                            id, first -> new FallbackFeedPolicy(links.runtime().loop()))
                    .decide(feed.height(), intake.next(), rank, feeders);
            feed.tick();
            feed.setRunning((rank == 0 && !fabricLeads) || isFallback);
            feed.pump();
        });
    }
}
