package dev.blockvine.gossip.internal;

import dev.blockvine.runtime.internal.Randoms;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** Lists the other nodes that are alive, of any organisation. */
public interface AliveMembers {
    Collection<NetworkMember> alive();

    @Nullable
    NetworkMember alive(PkiId id);

    /** Returns the alive members that this node reaches only by classic gossip, because one side lacks the relay. */
    Collection<NetworkMember> classic();

    /**
     * Returns the factor by which this node slows its own announcements, so that the traffic which each node receives
     * grows only with the square root of the number of nodes. The factor is 1 while any classic member is alive,
     * because such a member counts on Fabric's timers.
     */
    default double pace() {
        return classic().isEmpty() ? Math.max(1, Math.sqrt((alive().size() + 1) / 5.0)) : 1;
    }

    /**
     * Picks {@code count} eligible members at random, and returns the classic ones among them. A classic member so gets
     * the same share of gossip as in a network without the relay.
     */
    default List<NetworkMember> sampleClassic(int count, RandomGenerator random, Predicate<NetworkMember> eligible) {
        return classic().isEmpty()
                ? List.of()
                : Randoms.sample(alive().stream().filter(eligible).toList(), count, random).stream()
                        .filter(classic()::contains)
                        .toList();
    }

    /** Tells {@code listener} the ID of each node that comes alive, changes its description or dies. */
    void addListener(Consumer<PkiId> listener);

    void removeListener(Consumer<PkiId> listener);
}
