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
 * Dials the <i>entry points</i>, which are the bootstrap peers and the channels' anchor peers. Each
 * address is dialled again and again until the node there is known to be alive. The dialler never
 * gives up, so the two sides of a network partition meet again even after they have forgotten each
 * other.
 */
final class BootstrapDialler {
    private static final Logger log = LoggerFactory.getLogger(BootstrapDialler.class);

    private final Gossip gossip;
    private final AliveMembers aliveMembers;
    private final MembershipSettings settings;
    private final Consumer<Peer> askForMembers;
    private final Map<String, List<ChannelConfig.Anchor>> anchorsByChannel = new TreeMap<>();
    private final Map<ChannelConfig.Anchor, EntryPoint> entryPoints = new LinkedHashMap<>();

    BootstrapDialler(
            Gossip gossip, AliveMembers aliveMembers, MembershipSettings settings, Consumer<Peer> askForMembers) {
        this.gossip = gossip;
        this.aliveMembers = aliveMembers;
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
        entryPoints.keySet().retainAll(wanted);
        wanted.forEach(anchor -> entryPoints.computeIfAbsent(anchor, EntryPoint::new));
        tick();
    }

    void tick() {
        entryPoints.values().forEach(EntryPoint::tryIfDue);
    }

    /**
     * Returns true while any bootstrap or anchor peer of this organisation is neither known to be
     * alive nor has failed to answer.
     */
    boolean isFirstContactPending() {
        return entryPoints.values().stream()
                .anyMatch(entryPoint ->
                        entryPoint.anchor.mspId().equals(gossip.self().org())
                                && !entryPoint.hasFailed
                                && !entryPoint.isSatisfied());
    }

    private final class EntryPoint {
        private final ChannelConfig.Anchor anchor;
        private final Backoff backoff = settings.redial(gossip.runtime().random());
        private @Nullable PkiId found;
        private long dueAtNanos;
        private boolean dialling;
        private boolean hasFailed;
        private boolean warned;

        EntryPoint(ChannelConfig.Anchor anchor) {
            this.anchor = anchor;
        }

        boolean isSatisfied() {
            return found != null && (found.equals(gossip.self().id()) || aliveMembers.alive(found) != null);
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
