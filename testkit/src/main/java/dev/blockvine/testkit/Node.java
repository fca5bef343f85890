package dev.blockvine.testkit;

import dev.blockvine.node.Replication;
import java.util.Optional;

/** An orderer or a peer of a {@link Cluster}. Only the testkit implements this. */
public interface Node {
    String name();

    /** Such as {@code org1}, or {@link Cluster#ORDERING}. */
    String organisation();

    boolean isRunning();

    boolean isLeading();

    /** The number of the next block that it will deliver. It falls when an application resumes from an earlier block. */
    long height();

    /**
     * The peer's newest application, which may be from before a crash.
     *
     * @throws IllegalStateException if it has none
     */
    <A extends PeerApplication> A application(Class<A> type);

    /**
     * The state of the peer's replicated application, only to be read; empty while the peer is down or has none.
     *
     * @throws IllegalArgumentException unless this is a peer that {@link Scenario#replicate} has given that replication
     */
    <S> Optional<S> state(Replication<S> replication);
}
