package dev.blockvine.testkit;

import dev.blockvine.node.Replication;
import java.util.Optional;

/**
 * An orderer or a peer of a {@link Cluster}. The same object stands for the node across its crashes and restarts. Do
 * not implement this interface: the testkit accepts only its own nodes.
 */
public interface Node {
    /** Returns the name, such as {@code orderer0} or {@code peer0.org1}. */
    String name();

    /** Returns the peer's organisation, such as {@code org1}, or {@link Cluster#ORDERING} for an orderer. */
    String organisation();

    /** Returns true unless the node is down. A paused node counts as running. */
    boolean isRunning();

    /** Returns true if the node reports that it leads its organisation. During a fault, several nodes may do so. */
    boolean isLeading();

    /**
     * Returns the number of the next block that the testkit expects this node to deliver, which is one more than the
     * last block that the testkit has read from the node. The number falls if the peer's {@link PeerApplication}
     * resumes from an earlier block.
     */
    long height();

    /**
     * Returns the instance of the peer's {@link PeerApplication} that was started last. If the peer is down, that is
     * the instance from before the crash.
     *
     * @throws IllegalStateException if the node has no application
     * @throws ClassCastException if the application is not of the given type
     */
    <A extends PeerApplication> A application(Class<A> type);

    /**
     * Returns the state of the peer's replicated application, or empty while the peer is down or has no state yet. The
     * caller must not modify the state.
     *
     * @throws IllegalArgumentException unless this node is a peer and {@code replication} was passed to
     *     {@link Scenario#replicate}
     */
    <S> Optional<S> state(Replication<S> replication);
}
