package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class MembershipTest {
    private RealPeers net;
    private TestOrg org1;
    private TestOrg org2;
    private TestChannel channel;

    private void declare(long seed) {
        net = new RealPeers(new SimNet(seed), 1);
        org1 = net.addOrg("org1", 4);
        org2 = net.addOrg("org2", 3);
        channel = net.addChannel("mychannel", org1, org2);
    }

    private boolean nobodySees(TestPeer gone) {
        return channel.peers().stream().noneMatch(peer -> peer.seesAlive(gone));
    }

    @Seeded
    void aSilentNodeExpiresAndReturns(long seed) {
        declare(seed);
        net.start();
        channel.awaitFullViews(ofSeconds(10));
        TestPeer silent = org1.peer(3);
        net.sim().links().partition(List.of(silent.host()));
        net.sim().runUntil("its expiry", ofSeconds(32), () -> nobodySees(silent));
        net.sim().links().heal();
        channel.awaitFullViews(ofSeconds(20));
    }

    @Seeded
    void aKilledNodeIsMissedAtOnceByThoseLinkedToIt(long seed) {
        declare(seed);
        net.start();
        net.sim().run(ofSeconds(60));
        org1.peer(3).crash();
        net.sim()
                .runUntil(
                        "the news",
                        ofMillis(100),
                        () -> org1.peers().subList(0, 3).stream().noneMatch(peer -> peer.seesAlive(org1.peer(3))));
        net.sim().runUntil("its expiry elsewhere", ofSeconds(30), () -> nobodySees(org1.peer(3)));
        org1.peer(3).start();
        channel.awaitFullViews(ofSeconds(10));
    }

    @Seeded
    void aHealthyNetworkHasNoFalseDeathsAndAVeryLateNodeLearnsEveryIdentityByPull(long seed) {
        declare(seed);
        net.start(org2.peer(2));
        channel.awaitFullViews(ofSeconds(10));
        List<PkiId> deaths = new ArrayList<>();
        for (TestPeer peer : channel.peers()) {
            AliveMembers aliveMembers = peer.node().aliveMembers();
            aliveMembers.addListener(id -> {
                if (aliveMembers.alive(id) == null) {
                    deaths.add(id);
                }
            });
        }
        net.sim().run(ofMinutes(5));
        assertThat(deaths).isEmpty();
        org2.peer(2).start();
        channel.awaitFullViews(ofSeconds(10));
    }

    @Test
    void sidesThatHaveForgottenEachOtherMeetAgain() {
        declare(1);
        net.start();
        channel.awaitFullViews(ofSeconds(10));
        net.sim().links().partition(RealPeers.hosts(List.of(org1.peer(2), org1.peer(3), org2.peer(2))));
        channel.orderEvery(ofMinutes(15), Seeds.size(5, 96), 100);
        net.sim().links().heal();
        channel.awaitTip(ofSeconds(30));
        channel.awaitFullViews(ofSeconds(30));
    }

    @Seeded
    void aNodeWhoseCertificateExpiresComesBackWithANewOneAtTheSameAddress(long seed) {
        declare(seed);
        TestPeer renewed = org1.peer(0);
        Organisation issuer = org1.simOrg().organisation();
        renewed.setSigner(issuer.signer(
                issuer.authority().until(Simulation.EPOCH.plusSeconds(60)).issue("short-lived", Organisation.PEER),
                net.trust()));
        net.start();
        channel.awaitFullViews(ofSeconds(10));
        net.sim().runUntil("its expiry", ofSeconds(70), () -> nobodySees(renewed));
        renewed.crash();
        renewed.setSigner(org1.enrol("renewed", Organisation.PEER));
        renewed.start();
        channel.awaitFullViews(ofSeconds(20));
        assertThat(channel.peers())
                .allSatisfy(
                        peer -> assertThat(peer.node().aliveMembers().alive()).hasSize(6));
    }
}
