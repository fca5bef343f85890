package dev.blockvine.scenarios.internal.replication;

import static java.time.Duration.ofMinutes;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.node.Replication;
import dev.blockvine.node.internal.embedded.ApplicationAdapter;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ApplicationStatus;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.SnapshotAnswer;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.CheapSignatures;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/** Runs two organisations whose peers replicate an application, and gives scenarios access to their states. */
public final class Replicas {
    static final Path SNAPSHOTS = Path.of("/data/channels/main/snapshots/tally");

    public final RealPeers net;
    final Simulation sim;
    public final TestOrg org1;
    final TestOrg org2;
    public final TestChannel channel;
    private final Map<TestPeer, ApplicationAdapter<Tally.State>> machines = new HashMap<>();
    private final Map<TestPeer, Replication<Tally.State>> replications = new HashMap<>();

    public Replicas(long seed, int first, int second, String... fabricXChannels) {
        net = new RealPeers(new SimNet(seed, new Trust(new CheapSignatures(), List.of(fabricXChannels))), 1);
        sim = net.sim();
        org1 = net.addOrg("org1", first);
        org2 = net.addOrg("org2", second);
        channel = net.addChannel("main", org1, org2);
        net.start(net.peers().toArray(TestPeer[]::new));
    }

    public void start(Replication<Tally.State> replication, List<TestPeer> peers) {
        for (TestPeer peer : peers) {
            replications.put(peer, replication);
            machines.put(peer, new ApplicationAdapter<>(replication, transaction -> true));
            peer.startEmbedded(null);
            peer.enter(channel, machines.get(peer).plan(), joined -> {});
        }
    }

    void restart(TestPeer peer) {
        peer.crash();
        start(replications.get(peer), List.of(peer));
    }

    ChannelStatus status(TestPeer peer) {
        return peer.node().status().getChannels(0);
    }

    long applied(TestPeer peer) {
        return application(peer).getHeight();
    }

    long checkpoint(TestPeer peer) {
        return application(peer).getCheckpoint();
    }

    private ApplicationStatus application(TestPeer peer) {
        return peer.isRunning() && peer.hasJoined(channel)
                ? peer.on(channel).applicationRunner().orElseThrow().status()
                : ApplicationStatus.getDefaultInstance();
    }

    public void awaitCheckpoint(long number, List<TestPeer> peers) {
        sim.runUntil(
                "checkpoint " + number + " on " + peers,
                ofMinutes(3),
                () -> peers.stream().allMatch(peer -> checkpoint(peer) == number));
    }

    /**
     * Runs until the peers have applied every block, and checks their states against the expected state, which this
     * method computes without any node.
     */
    public void awaitRightState(List<TestPeer> peers) throws IOException {
        sim.runUntil(
                "all blocks applied on " + peers,
                ofMinutes(3),
                () -> peers.stream().allMatch(peer -> applied(peer) == channel.height()));
        Tally tally = new Tally(0);
        ApplicationAdapter<Tally.State> model =
                new ApplicationAdapter<>(Replication.of("model", tally, tally), transaction -> true);
        model.reset();
        for (long number = 1; number < channel.height(); number++) {
            model.apply(channel.chain().block(number));
        }
        assertThat(model.state().count()).isPositive();
        for (TestPeer peer : peers) {
            assertThat(machines.get(peer).state()).as("the state of " + peer).isEqualTo(model.state());
            assertThat(status(peer).getHalted()).isEmpty();
        }
    }

    /** Makes a peer change its answers to joining nodes. */
    static void tamper(TestPeer attacker, Consumer<SnapshotAnswer.Builder> change) {
        attacker.host().setCensor((method, message) -> {
            try {
                if (method.equals(Methods.SNAPSHOTS)) {
                    SnapshotAnswer.Builder answer = SnapshotAnswer.parseFrom(message).toBuilder();
                    change.accept(answer);
                    return answer.build().toByteString();
                }
            } catch (InvalidProtocolBufferException ownRequest) {
                // The message is not an answer to a joining node, so it stays unchanged.
            }
            return message;
        });
    }

    public static List<TestPeer> without(List<TestPeer> peers, TestPeer... others) {
        return peers.stream().filter(peer -> !List.of(others).contains(peer)).toList();
    }
}
