package dev.blockvine.membership.internal;

import static java.util.Objects.requireNonNull;

import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Member;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.Roster;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Timestamps;
import dev.blockvine.runtime.internal.Backoff;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.runtime.internal.Text;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The newest alive message of each known node, and whether that node counts as alive. */
final class MemberTable implements Roster {
    private static final Logger log = LoggerFactory.getLogger(MemberTable.class);

    private final Gossip gossip;
    private final EventLoop loop;
    private final MembershipSettings settings;
    private final Map<PkiId, Row> rows = new LinkedHashMap<>();
    private final Map<PkiId, Member> alive = new LinkedHashMap<>();
    private final List<Consumer<PkiId>> listeners = new ArrayList<>();

    /** One node. */
    static final class Row {
        private Member member;
        private SignedMessage message;
        private long heardAtNanos;
        private long redialAtNanos;
        private final Backoff redial;

        private Row(Member member, SignedMessage message, Backoff redial) {
            this.member = member;
            this.message = message;
            this.redial = redial;
        }

        Member member() {
            return member;
        }

        SignedMessage message() {
            return message;
        }
    }

    MemberTable(Gossip gossip, MembershipSettings settings) {
        this.gossip = gossip;
        this.loop = gossip.runtime().loop();
        this.settings = settings;
    }

    @Override
    public Collection<Member> alive() {
        return Collections.unmodifiableCollection(alive.values());
    }

    @Override
    public @Nullable Member alive(PkiId id) {
        return alive.get(id);
    }

    @Override
    public void addListener(Consumer<PkiId> listener) {
        listeners.add(listener);
    }

    Collection<Row> rows() {
        return rows.values();
    }

    @Nullable
    Member known(PkiId id) {
        Row row = rows.get(id);
        return row == null ? null : row.member;
    }

    boolean isNews(AliveMessage message) {
        Row row = rows.get(new PkiId(message.getMembership().getPkiId()));
        return row == null
                || Timestamps.isNewer(
                        message.getTimestamp(),
                        row.message.content().getAliveMsg().getTimestamp());
    }

    /** Takes a verified, newer alive message. If it was listed as dead, the node is only noted for redialling. */
    void put(Member member, SignedMessage message, boolean isAlive) {
        Row row = rows.computeIfAbsent(
                member.id(),
                id -> new Row(member, message, settings.redial(gossip.runtime().random())));
        row.member = member;
        row.message = message;
        row.heardAtNanos = loop.nanos();
        gossip.identities().setAddress(member.id(), member.address());
        if (isAlive) {
            row.redial.reset();
            Member before = alive.put(member.id(), member);
            if (before == null) {
                log.info("{} is alive at {}", member.peer(), member.address());
            }
            if (!member.equals(before)) {
                changed(member.id());
            }
        }
    }

    void markDead(PkiId id, String why) {
        Member member = alive.remove(id);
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

    /** Expires silent members, forgets long dead ones, and returns the dead ones that are due to be dialled again. */
    List<Member> sweep() {
        List<Member> due = new ArrayList<>();
        for (Row row : List.copyOf(rows.values())) {
            PkiId id = row.member.id();
            if (alive.containsKey(id)) {
                if (loop.hasPassed(settings.aliveExpiration(), row.heardAtNanos)) {
                    markDead(id, "no alive message for " + Durations.format(settings.aliveExpiration()));
                }
            } else if (loop.hasPassed(
                    settings.aliveExpiration().multipliedBy(settings.forgetFactor()), row.heardAtNanos)) {
                forget(id, "it has long been silent");
            } else if (loop.nanos() >= row.redialAtNanos) {
                row.redialAtNanos = loop.nanos() + row.redial.next().toNanos();
                due.add(row.member);
            }
        }
        return due;
    }

    private void changed(PkiId id) {
        listeners.forEach(listener -> listener.accept(id));
    }
}
