package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests that a peer reports whether it has caught up and why not, and that it hands over before it stops. */
class ReadinessTest {
    private static String behind(TestPeer peer, TestChannel channel) {
        return peer.on(channel).status().getBehind();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 3})
    void aPeerTenThousandBlocksBehindIsReadyOnlyAtTheTip(int peers) {
        RealPeers net = new RealPeers(new SimNet(peers), 1);
        TestOrg org = net.addOrg("org1", peers);
        TestChannel channel = net.addChannel("main", org);
        TestPeer late = org.peer(peers - 1);
        List<TestPeer> others =
                channel.peers().stream().filter(peer -> !peer.equals(late)).toList();
        channel.order(10_000, 10);
        net.start(late);
        channel.awaitTip(others, ofMinutes(5));
        net.sim().run(ofMinutes(2));

        late.start();
        Set<String> reasons = new HashSet<>();
        while (!late.hasJoined(channel) || late.height(channel) < channel.height()) {
            if (late.hasJoined(channel)) {
                assertThat(behind(late, channel))
                        .as("at height " + late.height(channel))
                        .isNotEmpty();
                reasons.add(behind(late, channel));
            }
            net.sim().run(ofMillis(50));
        }
        assertThat(reasons)
                .anyMatch(why -> why.matches(
                        peers == 1 ? ".* takes blocks from ordering .*" : "it is catching up from .* of 10001 blocks"));
        net.sim()
                .runUntil("readiness", ofSeconds(3), () -> behind(late, channel).isEmpty());
        EventLoop client = net.sim().addHost("client").boot().loop();
        for (int i = 0; i < 100; i++) {
            channel.chain().add(List.of(channel.chain().filler(100, client.now())));
            channel.publish();
            net.sim().run(ofMillis(100));
            assertThat(behind(late, channel)).isEmpty();
        }
        assertThat(late.on(channel).status().getTimedBlocks()).isBetween(90L, 100L);
    }

    @Seeded
    void aLeaderHandsOverAndComesBackAfterItsRestart(long seed) {
        RealPeers net = new RealPeers(new SimNet(seed), 1);
        TestOrg org = net.addOrg("org1", 3);
        TestChannel channel = net.addChannel("main", org);
        net.start();
        channel.awaitFullViews(ofSeconds(30));
        TestPeer leader = channel.awaitLeader(org, ofSeconds(30));
        channel.orderEvery(ofSeconds(1), 3, 100);
        assertThat(leader.on(channel).status().getFollowersCount()).isEqualTo(2);

        boolean[] done = {false};
        leader.node().handOver(() -> done[0] = true);
        net.sim().runUntil("the handover", ofSeconds(1), () -> done[0]);
        assertThat(channel.peers())
                .anyMatch(peer -> !peer.equals(leader)
                        && peer.on(channel).status().getSource().startsWith("ordering"));

        leader.crash();
        leader.start();
        channel.orderEvery(ofSeconds(1), 3, 100);
        channel.awaitFullViews(ofSeconds(10));
        channel.awaitTip(ofSeconds(5));
    }
}
