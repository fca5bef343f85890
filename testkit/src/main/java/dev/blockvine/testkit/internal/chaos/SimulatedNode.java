package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofSeconds;
import static java.util.Objects.requireNonNull;

import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.node.Replication;
import dev.blockvine.node.common.internal.NodeCore;
import dev.blockvine.node.orderer.internal.OrdererNode;
import dev.blockvine.node.peer.internal.PeerNode;
import dev.blockvine.ordering.internal.Engines;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.simulator.internal.SimulatedDisk;
import dev.blockvine.testkit.internal.SimulatedSettings;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** A real node on a simulated host. */
public final class SimulatedNode extends NodeHandle {
    static final Engines ENGINES = Engines.installed();

    private static final int TORN_WITHIN_CHANGES = 12;

    private final SimulatedBackend backend;
    private final Host host;
    private final SigningIdentity signer;
    private final Function<NodeRuntime, NodeCore> opener;
    private @Nullable NodeRuntime runtime;
    private @Nullable NodeCore node;
    private @Nullable ReplicatedApplication<?> replicated;
    private List<LedgerBlock> joins = List.of();

    SimulatedNode(SimulatedBackend backend, SimMember member, Function<NodeRuntime, NodeCore> opener) {
        super(backend, member.name());
        this.backend = backend;
        this.host = member.host();
        this.signer = member.signer();
        this.opener = opener;
    }

    /**
     * Casts a node to a simulated node.
     *
     * @throws UnsupportedOperationException if the node is a real process
     */
    public static SimulatedNode of(dev.blockvine.testkit.Node node) {
        if (NodeHandle.of(node) instanceof SimulatedNode handle) {
            return handle;
        }
        throw new UnsupportedOperationException("This fault needs the simulator, and " + node + " is a real process");
    }

    public Host host() {
        return host;
    }

    /**
     * Arranges a power cut during one of the next disk changes. Returns the action that ends the fault: it cancels the
     * power cut if that has not happened yet, and otherwise restarts the node.
     */
    public Runnable tearWrite() {
        host.disk().cutPowerAfter(backend.clock().random().nextInt(TORN_WITHIN_CHANGES));
        return () -> {
            host.disk().cutPowerAfter(Long.MAX_VALUE);
            start();
        };
    }

    /** Crashes the peer and erases its disk. Returns the action that restarts it. */
    public Runnable wipe() {
        if (isOrderer()) {
            throw new IllegalArgumentException(
                    this + " is an orderer, which would break its promises if it forgot them");
        }
        Runnable restart = crash();
        host.disk().erase();
        forgetReported();
        return restart;
    }

    /**
     * Makes the peer run a replicated application. Such a peer opens no channel by itself, so it is joined with
     * {@code blocks} at each start.
     */
    void replicate(Replication<?> replication, List<LedgerBlock> blocks) {
        replicated = new ReplicatedApplication<>(this, replication);
        joins = blocks;
    }

    @Override
    Optional<ReplicatedApplication<?>> replicated() {
        return Optional.ofNullable(replicated);
    }

    /**
     * Starts the node. If the node cannot start because its disk is full, the start is tried again later, as a process
     * supervisor would do.
     */
    @Override
    OptionalLong boot() {
        runtime = host.boot();
        try {
            node = opener.apply(runtime);
            node.start();
        } catch (SimulatedDisk.PowerCut e) {
            kill();
            return OptionalLong.empty();
        } catch (SetupException e) {
            return retryIfFull(Text.cause(e));
        }
        if (replicated != null) {
            join((PeerNode) node, replicated);
            return OptionalLong.empty();
        }
        ServedChannel channel = node instanceof PeerNode peer
                ? peer.channel(ClusterBackend.CHANNEL)
                : ((OrdererNode) node).channel(ClusterBackend.CHANNEL);
        if (channel == null) {
            return retryIfFull(status().map(ChannelStatus::getHalted).orElse("it has lost the channel"));
        }
        followHeight(channel);
        return OptionalLong.of(channel.ledger().height());
    }

    private void join(PeerNode peer, ReplicatedApplication<?> application) {
        long reported = reportedHeight();
        for (LedgerBlock block : joins) {
            boolean isMain = block.channel().equals(ClusterBackend.CHANNEL);
            peer.channels()
                    .join(
                            block,
                            isMain ? application.begin() : null,
                            channel -> {
                                if (isMain) {
                                    checkDurable(reported, channel.ledger().height());
                                    followHeight(channel);
                                    application.watch(channel);
                                }
                            },
                            failure -> {
                                if (!Text.cause(failure).equals(SimulatedDisk.FULL)) {
                                    throw new InvariantViolation(
                                            InvariantViolation.SURVIVAL, this + " cannot join: " + Text.cause(failure));
                                }
                                retry();
                            });
        }
    }

    private OptionalLong retryIfFull(String why) {
        if (!host.disk().isFull()) {
            throw new InvariantViolation(InvariantViolation.SURVIVAL, this + " cannot start: " + why);
        }
        retry();
        return OptionalLong.empty();
    }

    private void retry() {
        kill();
        backend.clock().after(ofSeconds(1), this::start);
    }

    private void followHeight(ServedChannel channel) {
        channel.ledger().addListener(() -> noteReported(channel.ledger().height()));
    }

    @Override
    void kill() {
        host.crash();
    }

    @Override
    public boolean isRunning() {
        return host.isRunning();
    }

    @Override
    public Runnable pause() {
        return host.pause();
    }

    @Override
    public void resetConnections() {
        host.resetConnections();
    }

    @Override
    public void setBandwidth(long bitsPerSecond) {
        host.setBandwidth(bitsPerSecond);
    }

    @Override
    Runnable impair(NodeHandle to, Impairment impairment) {
        return backend.clock().links().impair(host, of(to).host, impairment);
    }

    @Override
    Endpoint address() {
        return SimNet.addressOf(name());
    }

    @Override
    Disk disk() {
        return host.disk();
    }

    @Override
    Path data() {
        return SimulatedSettings.DATA;
    }

    @Override
    void flipBit(Path file, long position) {
        host.disk().flipBit(file, position);
    }

    @Override
    Optional<ChannelStatus> status() {
        return !isRunning() || node == null
                ? Optional.empty()
                : node.status().getChannelsList().stream()
                        .filter(channel -> channel.getName().equals(ClusterBackend.CHANNEL))
                        .findAny();
    }

    @Override
    long bufferedBytes() {
        return isRunning() && node instanceof PeerNode peer ? peer.bufferedBytes() : 0;
    }

    long queuedBytes() {
        return isRunning() && node instanceof PeerNode peer ? peer.queuedBytes() : 0;
    }

    SigningIdentity signer() {
        return signer;
    }

    /** Returns the runtime of the node's latest start. */
    NodeRuntime runtime() {
        return requireNonNull(runtime);
    }
}
