package dev.blockvine.gossip.internal;

import java.util.Collection;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The other nodes that are alive, of any organisation. */
public interface Roster {
    Collection<Member> alive();

    @Nullable
    Member alive(PkiId id);

    /** Tells {@code listener} the ID of each node that comes alive, changes its description or dies. */
    void addListener(Consumer<PkiId> listener);
}
