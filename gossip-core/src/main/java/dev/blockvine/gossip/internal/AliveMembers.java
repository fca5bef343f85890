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

    /**
     * Returns the alive members that this node reaches only by Fabric's own gossip protocol, which
     * is called classic gossip. Either such a member or this node does not speak Blockvine's relay
     * protocol.
     */
    Collection<NetworkMember> classic();

    /**
     * Returns the factor by which this node slows its own announcements, so that the traffic which each node receives
     * grows only with the square root of the number of nodes. The factor is 1 while {@link #classic} lists any member, because such a member expects announcements at Fabric's intervals.
     */
    default double pace() {
        return classic().isEmpty() ? Math.max(1, Math.sqrt((alive().size() + 1) / 5.0)) : 1;
    }

    /**
     * Picks {@code count} of all eligible members at random, and returns those of them that {@link
     * #classic} lists. Each such member is thus picked as often as it would be if every node used
     * classic gossip.
     */
    default List<NetworkMember> sampleClassic(int count, RandomGenerator random, Predicate<NetworkMember> eligible) {
        return classic().isEmpty()
                ? List.of()
                : Randoms.sample(alive().stream().filter(eligible).toList(), count, random).stream()
                        .filter(classic()::contains)
                        .toList();
    }

    /** Tells {@code listener} the ID of each node that comes alive, changes its endpoints or software, or dies. */
    void addListener(Consumer<PkiId> listener);

    void removeListener(Consumer<PkiId> listener);
}
