package dev.blockvine.membership.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.StoredMessage;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Invariants;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.TopK;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Stores the newest alive message of each known node, and decides whether that node counts as alive. */
final class MemberTable implements AliveMembers {
    private static final Logger log = LoggerFactory.getLogger(MemberTable.class);

    private static final Duration LONGEST_ALIVE_INTERVAL = ofMinutes(6);

    /**
     * The most dead members that are dialled again in one {@link #sweep}, however many are due.
     */
    private static final int MAX_REDIALS = 3;

    /**
     * The most members that one {@link #sweep} makes suspects. A suspect is a member that has been
     * silent for most of its allowed time, and is asked directly whether it is alive.
     */
    private static final int MAX_SUSPECTS = 8;

    private final Gossip gossip;
    private final EventLoop loop;
    private final MembershipSettings settings;
    private final Map<PkiId, Row> rows = new LinkedHashMap<>();
    private final Map<PkiId, NetworkMember> alive = new LinkedHashMap<>();
    private final Map<PkiId, NetworkMember> classic = new LinkedHashMap<>();
    private final List<Consumer<PkiId>> listeners = new ArrayList<>();

    /**
     * The earliest time at which any alive member can have been silent for long enough to be asked
     * directly, or to be taken for dead.
     */
    private long firstExpiryNanos;

    /** Holds what is known of one node, alive or dead. */
    static final class Row {
        private NetworkMember member;
        private StoredMessage message;
        private long heardAtNanos;
        private long lifetimeNanos;
        private long redialAtNanos;

        /**
         * True if the member has been silent for so long that this node has asked it directly, and
         * no alive message has come since.
         */
        private boolean isSuspect;

        private long bulkBytesSeen;

        private final Backoff redial;

        private Row(NetworkMember member, StoredMessage message, Backoff redial) {
            this.member = member;
            this.message = message;
            this.redial = redial;
        }

        NetworkMember member() {
            return member;
        }

        StoredMessage message() {
            return message;
        }
    }

    MemberTable(Gossip gossip, MembershipSettings settings) {
        this.gossip = gossip;
        this.loop = gossip.runtime().loop();
        this.settings = settings;
    }

    @Override
    public Collection<NetworkMember> alive() {
        return Collections.unmodifiableCollection(alive.values());
    }

    @Override
    public @Nullable NetworkMember alive(PkiId id) {
        return alive.get(id);
    }

    @Override
    public Collection<NetworkMember> classic() {
        return Collections.unmodifiableCollection(classic.values());
    }

    @Override
    public void addListener(Consumer<PkiId> listener) {
        listeners.add(listener);
    }

    @Override
    public void removeListener(Consumer<PkiId> listener) {
        listeners.remove(listener);
    }

    Collection<Row> rows() {
        return rows.values();
    }

    @Nullable
    NetworkMember known(PkiId id) {
        Row row = rows.get(id);
        return row == null ? null : row.member;
    }

    @Nullable
    StoredMessage message(PkiId id) {
        Row row = rows.get(id);
        return row == null ? null : row.message;
    }

    /**
     * Stores a verified alive message, which must be no older than the stored one.
     *
     * @param isAlive false if the sender listed the node as dead; the node is then only remembered for redialling
     */
    void put(NetworkMember member, SignedMessage message, boolean isAlive) {
        Invariants.check(!member.id().equals(gossip.self().id()), "a node is not its own member");
        AliveMessage content = message.content().getAliveMsg();
        StoredMessage stored = StoredMessage.of(message, content.getTimestamp());
        Row row = rows.computeIfAbsent(
                member.id(),
                id -> new Row(member, stored, settings.redial(gossip.runtime().random())));
        Invariants.check(
                !Timestamps.isNewer(row.message.version(), content.getTimestamp()),
                "a member's alive message is never replaced by an older one");
        row.member = member;
        row.message = stored;
        row.heardAtNanos = loop.nanos();
        row.isSuspect = false;
        Duration promised = member.speaksRelay()
                ? Durations.min(
                        LONGEST_ALIVE_INTERVAL,
                        NetworkMember.Software.aliveIntervalIn(
                                content.getMembership().getMetadata()))
                : Duration.ZERO;
        // A member may announce that it sends alive messages less often than the settings say. It
        // then counts as alive for at least three of its own intervals. Three are enough, because
        // DigestGossip seldom loses a message.
        row.lifetimeNanos = Durations.max(settings.aliveExpiration(), promised.multipliedBy(3))
                .toNanos();
        firstExpiryNanos = Math.min(firstExpiryNanos, suspectAtNanos(row));
        gossip.identities().setAddress(member.id(), member.address());
        if (isAlive) {
            row.redial.reset();
            NetworkMember before = alive.put(member.id(), member);
            if (gossip.sharesRelayWith(member)) {
                classic.remove(member.id());
            } else {
                classic.put(member.id(), member);
            }
            if (before == null) {
                log.info("{} is alive at {}", member.peer(), member.address());
            }
            if (!member.equals(before)) {
                changed(member.id());
            }
        }
    }

    void markDead(PkiId id, String why) {
        classic.remove(id);
        NetworkMember member = alive.remove(id);
        if (member != null) {
            log.info("{} is taken for dead: {}", member.peer(), Text.safe(why));
            Row row = requireNonNull(rows.get(id));
            row.redialAtNanos = loop.nanos() + row.redial.next().toNanos();
            gossip.disconnect(id);
            changed(id);
        }
    }

    void forget(PkiId id, String why) {
        markDead(id, why);
        if (rows.remove(id) != null) {
            gossip.identities().setAddress(id, null);
        }
    }

    /**
     * Marks silent members as dead, and forgets members that have long been dead. Returns the members to ask directly:
     * those that are about to expire, and a few dead members that are due to be dialled again.
     */
    List<NetworkMember> sweep() {
        List<Row> due = new ArrayList<>();
        List<NetworkMember> suspects = new ArrayList<>();
        long now = loop.nanos();
        if (now < firstExpiryNanos && alive.size() == rows.size()) {
            return List.of();
        }
        firstExpiryNanos = Long.MAX_VALUE;
        long lostNanos = gossip.localHealth().lost().toNanos();
        for (Row row : List.copyOf(rows.values())) {
            PkiId id = row.member.id();
            long silentNanos = now - row.heardAtNanos;
            if (alive.size() == rows.size() || alive.containsKey(id)) {
                firstExpiryNanos = Math.min(firstExpiryNanos, suspectAtNanos(row));
                if (!row.isSuspect && now >= suspectAtNanos(row) && suspects.size() < MAX_SUSPECTS) {
                    row.isSuspect = true;
                    row.bulkBytesSeen = bulkBytesFrom(id);
                    suspects.add(row.member);
                }
                if (row.isSuspect && bulkBytesFrom(id) > row.bulkBytesSeen) {
                    // The member's answer may be waiting behind a large message that is still arriving.
                    row.heardAtNanos = now;
                    row.isSuspect = false;
                } else if (silentNanos >= row.lifetimeNanos + lostNanos) {
                    markDead(
                            id,
                            "no alive message for "
                                    + Durations.format(
                                            ofSeconds(ofNanos(silentNanos).toSeconds())));
                }
            } else if (silentNanos / settings.forgetFactor() >= row.lifetimeNanos) {
                forget(id, "it has long been silent");
            } else if (now >= row.redialAtNanos) {
                due.add(row);
            }
        }
        List<Row> dialled = TopK.lowest(due, MAX_REDIALS, row -> row.redialAtNanos);
        dialled.forEach(row -> row.redialAtNanos = now + row.redial.next().toNanos());
        return Stream.concat(suspects.stream(), dialled.stream().map(Row::member))
                .toList();
    }

    /**
     * Returns the time at which a silent member becomes a suspect, and is asked directly whether it
     * is alive. That is after three quarters of its allowed silence. The member may be well, with
     * its alive messages held up by slow links or by the nodes that should forward them.
     */
    private static long suspectAtNanos(Row row) {
        return row.heardAtNanos + row.lifetimeNanos / 4 * 3;
    }

    private long bulkBytesFrom(PkiId id) {
        return gossip.classic().bulkBytesFrom(id) + gossip.relay().bulkBytesFrom(id);
    }

    private void changed(PkiId id) {
        Invariants.check(
                classic.size() <= alive.size() && alive.size() <= rows.size(),
                "classic members are alive, and alive members are known");
        listeners.forEach(listener -> listener.accept(id));
    }
}
