package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.proto.internal.MetadataSlots;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.replication.Replicas;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.internal.CarriedBlocks;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.Metadata;

/**
 * The base of scenarios about a hostile peer. It has one organisation on one channel, and the steps that those
 * scenarios share.
 */
abstract class GossipScenario {
    static final int SIGNERS = 3;

    RealPeers net;
    Simulation sim;
    TestOrg org;
    TestChannel channel;
    final List<ChainDigest> applications = new ArrayList<>();

    void declare(long seed, int peers) {
        net = new RealPeers(new SimNet(seed), 1);
        sim = net.sim();
        org = net.addOrg("org1", peers);
        channel = net.addChannel("main", org);
    }

    /** Starts all but the late peers, lets a relay tree form, and returns the leader. */
    TestPeer settle(TestPeer... late) {
        org.peers().forEach(peer -> peer.shareBlocks(channel));
        net.start(late);
        channel.awaitFullViews(ofMinutes(1));
        sim.run(ofSeconds(10));
        channel.orderEvery(ofMillis(500), 5, 1000);
        channel.awaitTip(ofSeconds(30));
        return channel.awaitLeader(org, ofSeconds(30));
    }

    HostilePeer hostile(TestPeer peer) {
        return new HostilePeer(peer, channel, sim);
    }

    void replicateOnAllBut(TestPeer late) {
        net.orderers().forEach(ScriptedOrderer::start);
        for (TestPeer peer : Replicas.without(org.peers(), late)) {
            applications.add(new ChainDigest());
            peer.startEmbedded(null);
            peer.enter(channel, applications.get(applications.size() - 1).plan(SIGNERS, Duration.ZERO), joined -> {});
        }
        sim.run(ofSeconds(10));
    }

    /**
     * Orders three blocks, a config block that revokes the given identities, and then enough blocks for two
     * checkpoints.
     */
    void revokeAfterThreeBlocks(List<SigningIdentity> members) {
        channel.order(3, 100);
        channel.reconfigure(plan -> members.forEach(member -> org.revoke(member, plan)));
        channel.orderEvery(ofMillis(500), 19, 100);
        sim.run(ofSeconds(10));
    }

    /** Runs until the peer has joined from a checkpoint. */
    ChainDigest join(TestPeer peer) {
        ChainDigest application = new ChainDigest();
        peer.startEmbedded(null);
        peer.enter(channel, application.plan(SIGNERS, ofMinutes(10)), joined -> {});
        sim.runUntil("the join", ofMinutes(5), () -> peer.hasJoined(channel));
        return application;
    }

    /** Orders blocks at a steady pace, and returns the longest time for which any of the peers has been behind. */
    Duration worstLag(List<TestPeer> peers, Duration interval, int blocks, int bytes) {
        long worst = 0;
        for (int i = 0; i < blocks; i++) {
            channel.orderEvery(interval, 1, bytes);
            worst = peers.stream()
                    .mapToLong(peer -> channel.height() - peer.height(channel))
                    .reduce(worst, Math::max);
        }
        return interval.multipliedBy(worst);
    }

    /**
     * Returns a forged copy of a block whose signatures are still valid. The signed metadata value, which names the
     * last config block, is moved into the signature headers so that it seems absent. The unsigned metadata then names
     * {@code lastConfig} instead.
     */
    static Block withValueHidden(Block block, long lastConfig) {
        Metadata slot = CarriedBlocks.parse(
                        Metadata.parser(), block.getMetadata().getMetadata(MetadataSlots.SIGNATURES))
                .orElseThrow();
        return block.toBuilder()
                .setMetadata(MetadataSlots.of(HostileWire.cutAt(0, slot), lastConfig))
                .build();
    }
}
