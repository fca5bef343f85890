package dev.blockvine.testkit;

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
}
