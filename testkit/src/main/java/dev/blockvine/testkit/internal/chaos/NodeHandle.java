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

/** A node on either kind of stage, with what faults can do to it. */
public abstract class NodeHandle implements Node {
    private final ClusterBackend stage;
    private final String name;
    private final DeliverChecker witness;
    private long reportedHeight = 1;
    private int crashes;

    NodeHandle(ClusterBackend stage, String name) {
        this.stage = stage;
        this.name = name;
        this.witness = new DeliverChecker(stage, this);
    }

    public static NodeHandle of(Node node) {
        if (node instanceof NodeHandle actor) {
            return actor;
        }
        throw new IllegalArgumentException(node + " is not a node of a Cluster");
    }

    /** Starts the process. Returns the height that its ledger had, if that can be told. */
    abstract OptionalLong boot();

    abstract void kill();

    abstract Endpoint address();

    abstract Disk disk();

    /** The folder with the node's own files. */
    abstract Path data();

    abstract void flipBit(Path file, long position) throws IOException;

    /** Until the result is run. */
    abstract Runnable impair(NodeHandle to, Impairment impairment);

    /** Its own account of the channel; empty while it cannot give one. */
    abstract Optional<ChannelStatus> status();

    /** Of the blocks between arrival and disk, as far as that can be seen. */
    abstract long bufferedBytes();

    /** Until the result is run. */
    public abstract Runnable pause();

    public abstract void resetConnections();

    public abstract void setBandwidth(long bitsPerSecond);

    /** Until the result is run. */
    public Runnable crash() {
        crashes++;
        kill();
        return () -> {
            crashes--;
            start();
        };
    }

    /** Does nothing if it runs, or is to stay down. */
    void start() {
        if (crashes > 0 || isRunning()) {
            return;
        }
        long reported = reportedHeight;
        boot().ifPresent(found -> checkDurable(reported, found));
        witness.restart();
    }

    void checkDurable(long reported, long found) {
        if (found < reported) {
            throw new InvariantViolation(
                    InvariantViolation.DURABILITY,
                    this + " had reported height " + reported + ", and came back with " + found);
        }
    }

    /** Empty if it runs no replicated application. */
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

    ClusterBackend stage() {
        return stage;
    }

    DeliverChecker witness() {
        return witness;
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
        return witness.next();
    }

    @Override
    public <A extends PeerApplication> A application(Class<A> type) {
        return type.cast(
                witness.application().orElseThrow(() -> new IllegalStateException(name + " has no application")));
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
