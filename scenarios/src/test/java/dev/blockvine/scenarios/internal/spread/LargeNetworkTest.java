package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Seeds;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Tests sizes and durations at which other systems have failed. The soak profile runs them in full. */
class LargeNetworkTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);

    private List<TestChannel> channels(int count, TestOrg org) {
        return IntStream.range(0, count)
                .mapToObj(i -> net.addChannel("channel" + i, org))
                .toList();
    }

    @Test
    void manyChannelsWithAGapInEachAdvanceWithinOneBudget() {
        TestOrg org = net.addOrg("org1", 2);
        List<TestChannel> channels = channels(Seeds.size(12, 200), org);
        int blockBytes = 2 << 20;
        long budget = 4L * blockBytes;
        TestPeer follower = org.peer(1);
        follower.setMode(ElectionSettings.Mode.FOLLOWER);
        follower.setBlockBufferBytes(budget);
        net.start();
        net.sim().run(ofSeconds(10));
        follower.crash();
        for (TestChannel channel : channels) {
            channel.order(1, blockBytes);
            channel.awaitTip(ofSeconds(20));
        }
        follower.start();
        long[] most = {0};
        net.sim().always(() -> most[0] = Math.max(most[0], follower.node().bufferedBytes()));
        channels.forEach(channel -> channel.order(1, blockBytes));
        channels.forEach(channel -> channel.awaitTip(ofMinutes(2)));
        assertThat(most[0]).isBetween((long) blockBytes, budget + 2L * blockBytes);
    }

    @Test
    void pausesAmongManyNodesAndChannelsKillNobodyAndARealDeathIsFound() {
        TestOrg org = net.addOrg("org1", Seeds.size(20, 100));
        List<TestChannel> channels = channels(Seeds.size(4, 25), org);
        net.start();
        channels.forEach(channel -> channel.awaitFullViews(ofMinutes(2)));
        for (int second = 0; second < 90; second++) {
            channels.get(second % channels.size()).order(1, 1000);
            Randoms.sample(org.peers(), second % 3 == 0 ? 1 : 0, net.sim().random())
                    .forEach(peer -> peer.host().pause(ofSeconds(5)));
            net.sim().run(ofSeconds(1));
            assertThat(org.peers())
                    .allMatch(peer -> peer.node().aliveMembers().alive().size()
                            == org.peers().size() - 1);
        }
        TestPeer frozen = org.peer(5);
        frozen.host().pause(ofHours(1));
        net.sim().run(ofSeconds(90));
        assertThat(org.peers()).noneMatch(peer -> peer.seesAlive(frozen));
    }

    @Test
    void aStaticLeaderResumesSecondsAfterAnOutageOfHours() {
        TestOrg org = net.addOrg("org1", 1);
        TestChannel channel = net.addChannel("mychannel", org);
        org.peer(0).setMode(ElectionSettings.Mode.STATIC_LEADER);
        net.start();
        net.ordererHosts().forEach(Host::crash);
        channel.order(1, 100);
        net.sim().run(ofHours(3));
        net.orderers().get(0).start();
        channel.awaitTip(ofSeconds(10));
    }

    @Test
    void aNewcomerFarBehindTellsItsLagLeaderAndSource() {
        TestOrg org = net.addOrg("org1", 2);
        TestChannel channel = net.addChannel("mychannel", org);
        TestPeer newcomer = org.peer(1);
        channel.order(Seeds.size(2000, 10_000), 10);
        net.start(newcomer);
        channel.awaitTip(ofMinutes(1));
        net.sim().run(ofSeconds(10));
        newcomer.host().setBandwidth(2_000_000);
        newcomer.start();
        net.sim().run(ofSeconds(6));
        ChannelStatus status = newcomer.on(channel).status();
        assertThat(status.getHeight()).isBetween(2L, channel.height() - 1);
        assertThat(status.getMembers(0).getHeight()).isEqualTo(channel.height());
        assertThat(List.of(status.getLeader(), status.getSource())).allMatch(text -> text.contains("peer0"));
        channel.awaitTip(ofMinutes(3));
    }
}
