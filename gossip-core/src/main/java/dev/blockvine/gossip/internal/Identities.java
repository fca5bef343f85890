package dev.blockvine.gossip.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.Trust;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The identities that this node has admitted, what each may read, and where it can be dialled. */
public final class Identities {
    public static final int MAX_IDENTITIES = 20_000;

    private static final Logger log = LoggerFactory.getLogger(Identities.class);
    private static final Duration SWEEP_INTERVAL = ofSeconds(5);
    private static final Duration UNUSED_LIFETIME = ofHours(1);

    private final EventLoop loop;
    private final Map<PkiId, Known> known = new LinkedHashMap<>();
    private final Map<Long, PkiId> byKey = new HashMap<>();
    private final List<Listener> listeners = new ArrayList<>();
    private AdmissionPolicy admission;

    /** No identity is due to be removed before this. */
    private Instant firstEnd = Instant.MIN;

    /** Hears of changes. */
    public interface Listener {
        default void onAdmitted(Peer peer) {}

        /** The identity has expired, been revoked, lost its last channel here, or gone unused for an hour. */
        default void onRemoved(Peer peer) {}

        /** Who may read the channel may have changed. */
        default void onConfig(ChannelConfig config) {}

        default void onLeft(String channel) {}
    }

    private static final class Known {
        private final Peer peer;
        private final Instant expiry;
        private final Map<String, Boolean> mayRead = new HashMap<>(2);

        /** Saves the look-up in {@link #mayRead} for the channel that was last found open. */
        private String lastReadable = "";

        private long usedAtNanos;
        private @Nullable Endpoint address;

        Known(Peer peer) {
            this.peer = peer;
            this.expiry = peer.identity().expiry();
        }
    }

    Identities(EventLoop loop, Trust trust, Msp localMsp) {
        this.loop = loop;
        this.admission = new AdmissionPolicy(trust, localMsp, new TreeMap<>());
    }

    void start() {
        loop.repeat(SWEEP_INTERVAL, SWEEP_INTERVAL, this::sweep);
    }

    public void addListener(Listener listener) {
        listeners.add(listener);
    }

    void addListener(Listener listener, Scope scope) {
        scope.register(listener, listeners);
    }

    public @Nullable Peer get(PkiId id) {
        Known entry = known.get(id);
        return entry == null ? null : entry.peer;
    }

    /** The admitted identity with that {@link PkiId#key}. */
    @Nullable
    PkiId idOf(long key) {
        return byKey.get(key);
    }

    public boolean mayRead(String channel, Peer peer) {
        Known entry = known.get(peer.id());
        if (entry != null
                && !entry.lastReadable.equals(channel)
                && entry.mayRead.computeIfAbsent(channel, name -> admission.mayRead(name, peer.identity()))) {
            entry.lastReadable = channel;
        }
        return entry != null && entry.lastReadable.equals(channel);
    }

    /** Says where links to the node are dialled from now on. */
    public void setAddress(PkiId id, @Nullable Endpoint address) {
        Known entry = known.get(id);
        if (entry != null) {
            entry.address = address;
        }
    }

    /** Takes effect before this returns, so that the block after a config block already goes by the new rules. */
    public void setConfig(ChannelConfig config) {
        reconsider(admission.with(config), config.channel());
        List.copyOf(listeners).forEach(listener -> listener.onConfig(config));
    }

    /** Forgets a channel, and everyone who was admitted for its sake alone. */
    public void leave(String channel) {
        reconsider(admission.without(channel), channel);
        List.copyOf(listeners).forEach(listener -> listener.onLeft(channel));
    }

    /** The configuration that is in force for each channel. */
    public Collection<ChannelConfig> configs() {
        return admission.channels().values();
    }

    private void reconsider(AdmissionPolicy next, String channel) {
        admission = next;
        for (Known entry : List.copyOf(known.values())) {
            entry.mayRead.remove(channel);
            entry.lastReadable = "";
            try {
                admission.check(entry.peer.identity(), loop.now());
            } catch (InvalidDataException e) {
                remove(entry, e.reason());
            }
        }
    }

    /** The authorities behind the TLS certificates of the channels' peers. */
    List<X509Certificate> tlsAuthorities() {
        return admission.channels().values().stream()
                .flatMap(config -> config.applicationOrgs().values().stream())
                .flatMap(msp -> msp.tlsAuthorities().stream())
                .toList();
    }

    AdmissionPolicy admission() {
        return admission;
    }

    @Nullable
    Endpoint address(PkiId id) {
        Known entry = known.get(id);
        return entry == null ? null : entry.address;
    }

    /** Keeps or refreshes a peer that a worker has admitted, unless a configuration has shut it out meanwhile. */
    void add(Peer peer) throws InvalidDataException {
        Known entry = known.get(peer.id());
        if (entry != null) {
            entry.usedAtNanos = loop.nanos();
            return;
        }
        admission.check(peer.identity(), loop.now());
        if (known.size() >= MAX_IDENTITIES) {
            throw new InvalidDataException("this node knows " + MAX_IDENTITIES + " identities already");
        }
        entry = new Known(peer);
        entry.usedAtNanos = loop.nanos();
        known.put(peer.id(), entry);
        noteEnd(entry, loop.now());
        byKey.putIfAbsent(peer.id().key(), peer.id());
        List.copyOf(listeners).forEach(listener -> listener.onAdmitted(peer));
    }

    private void sweep() {
        Instant now = loop.now();
        if (now.isBefore(firstEnd)) {
            return;
        }
        firstEnd = Instant.MAX;
        for (Known entry : List.copyOf(known.values())) {
            if (now.isAfter(entry.expiry)) {
                remove(entry, "its certificate has expired");
            } else if (loop.hasPassed(UNUSED_LIFETIME, entry.usedAtNanos)) {
                remove(entry, "it has been silent for an hour");
            } else {
                noteEnd(entry, now);
            }
        }
    }

    private void noteEnd(Known entry, Instant now) {
        Instant unused = now.plus(UNUSED_LIFETIME).minus(loop.since(entry.usedAtNanos));
        firstEnd = Collections.min(List.of(firstEnd, entry.expiry, unused));
    }

    private void remove(Known entry, String why) {
        log.info("No longer talking to {}: {}", entry.peer, Text.safe(why));
        known.remove(entry.peer.id());
        byKey.remove(entry.peer.id().key(), entry.peer.id());
        List.copyOf(listeners).forEach(listener -> listener.onRemoved(entry.peer));
    }
}
