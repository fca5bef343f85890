package dev.blockvine.node.peer.internal.sidecar;

import dev.blockvine.election.internal.FabricVoter;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Identity;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tracks the attached peers of one channel, which are Fabric peers that take blocks from this node as if it were an
 * orderer. This node counts as a sidecar if it has an attached peer, or if routes for one are configured. A sidecar
 * treats Fabric peers differently in gossip and elections.
 */
public final class AttachedPeers {
    private static final Logger log = LoggerFactory.getLogger(AttachedPeers.class);
    private static final int MAX_READERS = 64;

    private final ChannelLinks links;
    private final SidecarSettings settings;
    private final Supplier<ChannelConfig> config;
    private final Set<PkiId> readers = new LinkedHashSet<>();

    /**
     * The orderer endpoints for which the attached Fabric peer is taken to dial this node instead. They come from the
     * configured routes. If no routes are configured, they are the orderer endpoints that the channel had when the peer
     * first attached.
     */
    private final Set<Endpoint> covered;

    private List<String> warned = List.of();
    private Runnable onReader = () -> {};
    private boolean isSidecar;

    public AttachedPeers(ChannelLinks links, SidecarSettings settings, Supplier<ChannelConfig> config) {
        this.links = links;
        this.settings = settings;
        this.config = config;
        this.covered = new HashSet<>(settings.routes().keySet());
        this.isSidecar = !covered.isEmpty();
    }

    public void start(BlockIntake intake, ChannelView view) {
        intake.addListener((block, origin) -> {
            if (block.isConfig()) {
                logNewWarnings();
            }
        });
        view.addMemberListener(() -> lookForPeer(view));
        onReader = () -> lookForPeer(view);
        logNewWarnings();
    }

    public void onOpenEndedReader(Identity reader) {
        if (reader.mspId().equals(links.gossip().self().org()) && readers.add(PkiId.of(reader))) {
            if (readers.size() > MAX_READERS) {
                readers.remove(readers.iterator().next());
            }
            onReader.run();
            logNewWarnings();
        }
    }

    public boolean isAttached(Peer peer) {
        return readers.contains(peer.id());
    }

    public boolean feedsFabric() {
        return settings.sending() == SidecarSettings.Sending.ALWAYS
                || (settings.sending() == SidecarSettings.Sending.UNLESS_SIDECAR && !isSidecar);
    }

    public FabricVoter voter(Peer peer) {
        if (isAttached(peer) || (isSidecar && !settings.fullMember())) {
            return FabricVoter.IGNORED;
        }
        return settings.fullMember() ? FabricVoter.EQUAL : FabricVoter.DEAF;
    }

    public List<String> warnings() {
        List<String> warnings = new ArrayList<>();
        if (isSidecar) {
            endpoints()
                    .filter(endpoint -> !covered.contains(endpoint))
                    .forEach(endpoint -> warnings.add("the orderer endpoint " + endpoint
                            + " has no route, so the peer reaches it without this sidecar. "
                            + "Run \"blockvine sidecar\" for the new settings, then restart this node and the peer"));
        }
        if (isAttached(links.gossip().self().peer())) {
            warnings.add(
                    "a reader of blocks signs with this node's own identity. If that is the peer, enrol another for "
                            + "this node: gossip cannot tell the two apart");
        }
        return warnings;
    }

    /**
     * Marks this node as a sidecar if an identity that has requested an endless Deliver stream also shows up in gossip
     * as a Fabric peer. The request alone proves nothing, because an ordinary client may read the chain in the same
     * way.
     */
    private void lookForPeer(ChannelView view) {
        if (!isSidecar && readers.stream().map(view::get).anyMatch(entry -> entry != null && entry.isFabric())) {
            isSidecar = true;
            endpoints().forEach(covered::add);
        }
    }

    private Stream<Endpoint> endpoints() {
        return config.get().ordering().addresses().stream()
                .map(OrderingConfig.Address::endpoint)
                .distinct();
    }

    private void logNewWarnings() {
        List<String> now = warnings();
        now.stream()
                .filter(warning -> !warned.contains(warning))
                .forEach(warning -> log.warn("Channel {}: {}.", links.channel(), warning));
        warned = now;
    }
}
