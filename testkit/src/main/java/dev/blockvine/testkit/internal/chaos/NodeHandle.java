package dev.blockvine.testkit.internal.chaos;

import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.node.Replication;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.testkit.Node;
import dev.blockvine.testkit.PeerApplication;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Optional;
import java.util.OptionalLong;

/** A simulated or real node, with the operations that faults apply to it. */
public abstract class NodeHandle implements Node {
    private final ClusterBackend backend;
    private final String name;
    private final DeliverChecker checker;
    private long reportedHeight = 1;
    private int crashes;

    NodeHandle(ClusterBackend backend, String name) {
        this.backend = backend;
        this.name = name;
        this.checker = new DeliverChecker(backend, this);
    }

    public static NodeHandle of(Node node) {
        if (node instanceof NodeHandle handle) {
            return handle;
        }
        throw new IllegalArgumentException(node + " is not a node of a Cluster");
    }

    /** Starts the process, and returns the height that its ledger had, if that is known. */
    abstract OptionalLong boot();

    abstract void kill();

    abstract Endpoint address();

    abstract Disk disk();

    /** Returns the node's data folder. */
    abstract Path data();

    abstract void flipBit(Path file, long position) throws IOException;

    /** Impairs the link to another node, and returns the action that repairs it. */
    abstract Runnable impair(NodeHandle to, Impairment impairment);

    /** Returns the channel's status as the node reports it, or empty while the node cannot report. */
    abstract Optional<ChannelStatus> status();

    /**
     * Returns the size of the blocks that have arrived and are not yet on disk, as far as the backend can measure that
     * size.
     */
    abstract long bufferedBytes();

    /** Freezes the node, and returns the action that resumes it. */
    public abstract Runnable pause();

    public abstract void resetConnections();

    public abstract void setBandwidth(long bitsPerSecond);

    /** Kills the node, and returns the action that restarts it. */
    public Runnable crash() {
        crashes++;
        kill();
        return () -> {
            crashes--;
            start();
        };
    }

    /** Starts the node, unless it is running or a crash fault is still in effect. */
    void start() {
        if (crashes > 0 || isRunning()) {
            return;
        }
        long reported = reportedHeight;
        boot().ifPresent(found -> checkDurable(reported, found));
        checker.restart();
    }

    void checkDurable(long reported, long found) {
        if (found < reported) {
            throw new InvariantViolation(
                    InvariantViolation.DURABILITY,
                    this + " had reported height " + reported + ", and came back with " + found);
        }
    }

    /** Returns the node's replicated application, or empty if it runs none. */
    Optional<ReplicatedApplication<?>> replicated() {
        return Optional.empty();
    }

    void noteReported(long height) {
        reportedHeight = Math.max(reportedHeight, height);
    }

    void forgetReported() {
        reportedHeight = 1;
    }

    long reportedHeight() {
        return reportedHeight;
    }

    Path ledgerFolder() {
        return StorageSettings.standard(data()).channels().resolve(ClusterBackend.CHANNEL);
    }

    ClusterBackend backend() {
        return backend;
    }

    DeliverChecker checker() {
        return checker;
    }

    boolean isOrderer() {
        return organisation().equals(Cluster.ORDERING);
    }

    @Override
    public String name() {
        return name;
    }

    @Override
    public String organisation() {
        return name.contains(".") ? name.substring(name.indexOf('.') + 1) : Cluster.ORDERING;
    }

    @Override
    public boolean isLeading() {
        return status().map(ChannelStatus::getLeading).orElse(false);
    }

    @Override
    public long height() {
        return checker.next();
    }

    @Override
    public <A extends PeerApplication> A application(Class<A> type) {
        return type.cast(
                checker.application().orElseThrow(() -> new IllegalStateException(name + " has no application")));
    }

    @Override
    public <S> Optional<S> state(Replication<S> replication) {
        return replicated()
                .flatMap(running -> running.as(replication))
                .orElseThrow(() -> new IllegalArgumentException(name + " does not run that replication"))
                .state();
    }

    @Override
    public String toString() {
        return name;
    }
}
