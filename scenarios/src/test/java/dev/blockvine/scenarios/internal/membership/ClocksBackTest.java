package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Sixteen peers restart, and every second peer has its clock set back by ten minutes. All keep their disks. */
class ClocksBackTest {
    @ParameterizedTest(name = "{0} ms between restarts")
    @ValueSource(longs = {0, 500})
    void everybodySeesEverybodyAgainWithinTwoMinutes(long gapMillis) {
        RealPeers net = new RealPeers(new SimNet(3), 1);
        TestChannel channel = net.addChannel("main", net.addOrg("org1", 12), net.addOrg("org2", 4));
        net.sim().run(ofMinutes(30));
        net.start();
        channel.awaitFullViews(ofMinutes(2));
        net.sim().run(ofSeconds(30));
        if (gapMillis == 0) {
            net.peers().forEach(TestPeer::crash);
        }
        for (int i = 0; i < net.peers().size(); i++) {
            TestPeer peer = net.peers().get(i);
            peer.crash();

            if (i % 2 == 1) {
                peer.host().clock().step(ofMinutes(-10));
            }
            net.sim().run(ofMillis(gapMillis));
            peer.start();
        }
        net.sim().run(ofMinutes(2));
        assertThat(net.peers())
                .allSatisfy(peer -> assertThat(peer.on(channel).view().size()).isEqualTo(15));
        channel.order(2, 100);
        channel.awaitTip(ofSeconds(60));
    }
}
