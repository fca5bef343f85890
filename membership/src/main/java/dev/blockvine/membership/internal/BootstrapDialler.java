package dev.blockvine.membership.internal;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Dials bootstrap and anchor peers, for as long as the node at such an address is not known to be alive. It never
 * gives up, so the sides of a partition meet again even after they have forgotten each other.
 */
final class BootstrapDialler {
    private static final Logger log = LoggerFactory.getLogger(BootstrapDialler.class);

    private final Gossip gossip;
    private final AliveMembers roster;
    private final MembershipSettings settings;
    private final Consumer<Peer> askForMembers;
    private final Map<String, List<ChannelConfig.Anchor>> anchorsByChannel = new TreeMap<>();
    private final Map<ChannelConfig.Anchor, Point> points = new LinkedHashMap<>();

    BootstrapDialler(Gossip gossip, AliveMembers roster, MembershipSettings settings, Consumer<Peer> askForMembers) {
        this.gossip = gossip;
        this.roster = roster;
        this.settings = settings;
        this.askForMembers = askForMembers;
    }

    void setAnchors(ChannelConfig config) {
        NetworkMember self = gossip.self();
        boolean onChannel = config.applicationOrgs().containsKey(self.org());
        anchorsByChannel.put(
                config.channel(),
                config.anchors().stream()
                        .filter(anchor -> onChannel
                                && (self.external() != null || anchor.mspId().equals(self.org())))
                        .toList());
        refresh();
    }

    void dropAnchors(String channel) {
        anchorsByChannel.remove(channel);
        refresh();
    }

    void refresh() {
        NetworkMember self = gossip.self();
        Set<ChannelConfig.Anchor> wanted = new LinkedHashSet<>();
        settings.bootstrap().forEach(endpoint -> wanted.add(new ChannelConfig.Anchor(self.org(), endpoint)));
        anchorsByChannel.values().forEach(wanted::addAll);
        wanted.removeIf(anchor ->
                anchor.endpoint().equals(self.internal()) || anchor.endpoint().equals(self.external()));
        points.keySet().retainAll(wanted);
        wanted.forEach(anchor -> points.computeIfAbsent(anchor, Point::new));
        tick();
    }

    void tick() {
        points.values().forEach(Point::tryIfDue);
    }

    /** True until each entry point of this organisation has either answered or failed once. */
    boolean isFirstContactPending() {
        return points.values().stream()
                .anyMatch(point ->
                        point.anchor.mspId().equals(gossip.self().org()) && !point.hasFailed && !point.isSatisfied());
    }

    private final class Point {
        private final ChannelConfig.Anchor anchor;
        private final Backoff backoff = settings.redial(gossip.runtime().random());
        private @Nullable PkiId found;
        private long dueAtNanos;
        private boolean dialling;
        private boolean hasFailed;
        private boolean warned;

        Point(ChannelConfig.Anchor anchor) {
            this.anchor = anchor;
        }

        boolean isSatisfied() {
            return found != null && (found.equals(gossip.self().id()) || roster.alive(found) != null);
        }

        void tryIfDue() {
            if (isSatisfied()) {
                backoff.reset();
                warned = false;
            } else if (!dialling && gossip.runtime().loop().nanos() >= dueAtNanos) {
                dialling = true;
                gossip.classic().probe(anchor.endpoint(), this::onFound, this::onFailure);
            }
        }

        private void onFound(Peer peer) {
            if (!peer.org().equals(anchor.mspId())) {
                onFailure(peer + " answers there, and is not of " + anchor.mspId());
                return;
            }
            retryLater();
            found = peer.id();
            if (!isSatisfied()) {
                gossip.identities().setAddress(peer.id(), anchor.endpoint());
                askForMembers.accept(peer);
            }
        }

        private void onFailure(String cause) {
            if (!warned) {
                log.warn(
                        "Cannot reach the bootstrap or anchor peer {}: {}. Still trying.",
                        anchor.endpoint(),
                        Text.safe(cause));
            }
            warned = true;
            hasFailed = true;
            retryLater();
        }

        private void retryLater() {
            dialling = false;
            dueAtNanos = gossip.runtime().loop().nanos() + backoff.next().toNanos();
        }
    }
}
