package dev.blockvine.gossip.internal;

import dev.blockvine.runtime.internal.Randoms;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/** The other nodes that are alive, of any organisation. */
public interface AliveMembers {
    Collection<NetworkMember> alive();

    @Nullable
    NetworkMember alive(PkiId id);

    /** Those that this node has no relay in common with. */
    Collection<NetworkMember> classic();

    /**
     * By how many times a node slows its own announcements, so that what each node receives grows only with the root of
     * their number. It is 1 wherever a node without the relay listens, which counts on Fabric's timers.
     */
    default double pace() {
        return classic().isEmpty() ? Math.max(1, Math.sqrt((alive().size() + 1) / 5.0)) : 1;
    }

    /** Those without the relay among {@code count} random members, who so get their share of classic gossip. */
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
