package dev.blockvine.gossip.internal;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofSeconds;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Listeners;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Msp;
import dev.blockvine.trust.internal.msp.Trust;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.time.Instant;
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

/** Keeps the identities that this node has admitted, the channels that each may read, and where each is dialled. */
public final class Identities {
    public static final int MAX_IDENTITIES = 20_000;

    private static final Logger log = LoggerFactory.getLogger(Identities.class);
    private static final Duration SWEEP_INTERVAL = ofSeconds(5);
    private static final Duration UNUSED_LIFETIME = ofHours(1);

    private final EventLoop loop;
    private final Map<PkiId, KnownIdentity> known = new LinkedHashMap<>();
    private final Map<Long, PkiId> byKey = new HashMap<>();
    private final Listeners<Listener> listeners = new Listeners<>();
    private AdmissionPolicy admission;

    /**
     * The earliest time at which any identity can expire or count as unused. Until then, {@link
     * #sweep} has nothing to remove.
     */
    private Instant firstRemoval = Instant.MIN;

    /** Is told when identities or channel configurations change. */
    public interface Listener {
        default void onAdmitted(Peer peer) {}

        /**
         * Called when an identity has expired, was revoked, no longer shares a channel with this node, or went unused for an hour.
         */
        default void onRemoved(Peer peer) {}

        /** Called when a channel has a new configuration, which may change who may read the channel. */
        default void onConfig(ChannelConfig config) {}

        default void onLeft(String channel) {}
    }

    private static final class KnownIdentity {
        private final Peer peer;
        private final Instant expiry;
        private final Map<String, Boolean> mayRead = new HashMap<>(2);

        /** The last channel that the peer was found to be allowed to read. It saves a look-up in {@link #mayRead}. */
        private String lastReadable = "";

        private long usedAtNanos;
        private @Nullable Endpoint address;

        KnownIdentity(Peer peer) {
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
        listeners.add(listener, scope);
    }

    public @Nullable Peer get(PkiId id) {
        KnownIdentity entry = known.get(id);
        return entry == null ? null : entry.peer;
    }

    /** Returns the ID of the admitted identity with that {@link PkiId#key}, or null if there is none. */
    @Nullable
    PkiId idOf(long key) {
        return byKey.get(key);
    }

    public boolean mayRead(String channel, Peer peer) {
        KnownIdentity entry = known.get(peer.id());
        if (entry != null
                && !entry.lastReadable.equals(channel)
                && entry.mayRead.computeIfAbsent(channel, name -> admission.mayRead(name, peer.identity()))) {
            entry.lastReadable = channel;
        }
        return entry != null && entry.lastReadable.equals(channel);
    }

    /** Sets the address at which a node is dialled from now on. */
    public void setAddress(PkiId id, @Nullable Endpoint address) {
        KnownIdentity entry = known.get(id);
        if (entry != null) {
            entry.address = address;
        }
    }

    /**
     * Applies a channel's new configuration. It takes effect before this method returns, so the block after a config
     * block is already sent by the new rules.
     */
    public void setConfig(ChannelConfig config) {
        reconsider(admission.with(config), config.channel());
        listeners.forEach(listener -> listener.onConfig(config));
    }

    /** Forgets a channel, and every identity that was admitted only because of that channel. */
    public void leave(String channel) {
        reconsider(admission.without(channel), channel);
        listeners.forEach(listener -> listener.onLeft(channel));
    }

    /** Returns the configuration that is in force for each channel. */
    public Collection<ChannelConfig> configs() {
        return admission.channels().values();
    }

    private void reconsider(AdmissionPolicy next, String channel) {
        loop.checkOnLoop();
        admission = next;
        for (KnownIdentity entry : List.copyOf(known.values())) {
            entry.mayRead.remove(channel);
            entry.lastReadable = "";
            try {
                admission.check(entry.peer.identity(), loop.now());
            } catch (InvalidDataException e) {
                remove(entry, e.reason());
            }
        }
    }

    /** Returns the authorities that issue the TLS certificates of the channels' peers. */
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
        KnownIdentity entry = known.get(id);
        return entry == null ? null : entry.address;
    }

    /**
     * Stores a peer that a worker has admitted, or marks a known peer as used.
     *
     * @throws InvalidDataException if a configuration has shut the peer out since the worker's check, or the table is
     *     full
     */
    void add(Peer peer) throws InvalidDataException {
        loop.checkOnLoop();
        KnownIdentity entry = known.get(peer.id());
        if (entry != null) {
            entry.usedAtNanos = loop.nanos();
            return;
        }
        admission.check(peer.identity(), loop.now());
        if (known.size() >= MAX_IDENTITIES) {
            throw new InvalidDataException("this node knows " + MAX_IDENTITIES + " identities already");
        }
        entry = new KnownIdentity(peer);
        entry.usedAtNanos = loop.nanos();
        known.put(peer.id(), entry);
        updateFirstRemoval(entry, loop.now());
        byKey.putIfAbsent(peer.id().key(), peer.id());
        listeners.forEach(listener -> listener.onAdmitted(peer));
    }

    private void sweep() {
        Instant now = loop.now();
        if (now.isBefore(firstRemoval)) {
            return;
        }
        firstRemoval = Instant.MAX;
        for (KnownIdentity entry : List.copyOf(known.values())) {
            if (now.isAfter(entry.expiry)) {
                remove(entry, "its certificate has expired");
            } else if (loop.hasPassed(UNUSED_LIFETIME, entry.usedAtNanos)) {
                remove(entry, "it has been silent for an hour");
            } else {
                updateFirstRemoval(entry, now);
            }
        }
    }

    private void updateFirstRemoval(KnownIdentity entry, Instant now) {
        Instant unused = now.plus(UNUSED_LIFETIME).minus(loop.since(entry.usedAtNanos));
        firstRemoval = Collections.min(List.of(firstRemoval, entry.expiry, unused));
    }

    private void remove(KnownIdentity entry, String why) {
        log.info("No longer talking to {}: {}", entry.peer, Text.safe(why));
        known.remove(entry.peer.id());
        byKey.remove(entry.peer.id().key(), entry.peer.id());
        listeners.forEach(listener -> listener.onRemoved(entry.peer));
    }
}
