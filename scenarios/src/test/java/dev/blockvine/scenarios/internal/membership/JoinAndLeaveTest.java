package dev.blockvine.scenarios.internal.membership;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.fail;

import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;

/** Tests joining and leaving channels while a node runs, and taking blocks from a user's source. */
class JoinAndLeaveTest {
    @Seeded
    void aLeaderThatLeavesIsReplacedFallsSilentOnThatChannelAndCanReturn(long seed) {
        RealPeers net = new RealPeers(new SimNet(seed), 1);
        TestOrg org = net.addOrg("org1", 4);
        TestChannel main = net.addChannel("main", org);
        TestChannel other = net.addChannel("other", org);
        net.start();
        main.awaitFullViews(ofSeconds(30));
        TestPeer leaver = main.awaitLeader(org, ofSeconds(30));
        boolean[] left = {false};
        main.order(30, 700_000);
        net.sim().run(ofMillis(net.sim().random().nextInt(200)));
        leaver.host().setDiskDelay(ofMillis(700));
        leaver.node().channels().leave("main", () -> left[0] = true);
        net.sim().runUntil("leaving", ofSeconds(5), () -> left[0]);
        leaver.host().setDiskDelay(Host.DEFAULT_DISK_DELAY);
        assertThat(leaver.node().bufferedBytes()).isZero();
        main.awaitFullViews(ofSeconds(1));
        assertThat(main.awaitLeader(org, ofSeconds(2))).isNotEqualTo(leaver);

        net.sim().run(ofSeconds(2));
        List<String> named = new ArrayList<>();
        leaver.host().setCensor((method, message) -> {
            if (message.toString(ISO_8859_1).contains("\4main")) {
                named.add(method);
            }
            return message;
        });
        for (int i = 0; i < 20; i++) {
            other.order(1, 100);
            main.orderEvery(ofSeconds(1), 1, 100);
        }
        other.awaitTip(ofSeconds(5));
        main.awaitTip(ofSeconds(5));
        assertThat(named).isEmpty();

        leaver.enter(main, null, joined -> {});
        net.sim().runUntil("the return", ofSeconds(5), () -> leaver.hasJoined(main));
        main.awaitFullViews(ofSeconds(10));
        main.awaitTip(ofSeconds(10));
        assertThat(named).isNotEmpty();
    }

    @Seeded
    void aNodeJoinsAnotherOrganisationsChannelWhileItRunsAndForgetsItsPeersWhenItLeaves(long seed) {
        RealPeers net = new RealPeers(new SimNet(seed), 1);
        TestOrg org1 = net.addOrg("org1", 1);
        TestOrg org2 = net.addOrg("org2", 1);
        TestChannel channel = net.addChannel("main", org1, org2);
        TestPeer peer = org1.peer(0);
        net.start(peer);
        peer.startEmbedded(null);
        channel.orderEvery(ofSeconds(1), 5, 100);
        // The calls take effect in order, although the test does not wait for one to finish before making the next.
        peer.enter(channel, null, joined -> fail("It was left first"));
        peer.node().channels().leave("main", () -> {});
        peer.enter(channel, null, joined -> {});
        net.sim().runUntil("the join", ofSeconds(5), () -> peer.hasJoined(channel));
        channel.awaitFullViews(ofSeconds(10));
        channel.awaitTip(ofSeconds(10));

        peer.node().channels().leave("main", () -> {});
        net.sim().run(ofSeconds(30));
        assertThat(peer.seesAlive(org2.peer(0))).isFalse();
        assertThat(peer.node().links()).isZero();
        assertThat(peer.node().status().getChannelsList()).isEmpty();
    }

    @Seeded
    void aSourceThatFailsOrForgesCostsItsNodeTheLeadAndAGoodOneFeedsAllWithoutOrderers(long seed) {
        RealPeers net = new RealPeers(new SimNet(seed), 1);
        TestOrg org = net.addOrg("org1", 3);
        TestChannel channel = net.addChannel("main", org);
        Set<TestPeer> broken = new HashSet<>();
        for (TestPeer peer : org.peers()) {
            peer.startEmbedded((name, number, onBlock, onFailure) -> {
                boolean[] wanted = {true};
                Runnable poll = new Runnable() {
                    @Override
                    public void run() {
                        if (!wanted[0]) {
                            return;
                        }
                        if (broken.contains(peer) && seed % 2 == 0) {
                            onFailure.accept("it is down");
                        } else if (broken.contains(peer)) {
                            onBlock.accept(channel.chain().block(0).bytes());
                        } else if (number < channel.height()) {
                            onBlock.accept(channel.chain().block(number).bytes());
                        } else {
                            net.sim().after(ofMillis(20), this);
                        }
                    }
                };
                net.sim().after(ofMillis(1), poll);
                return () -> wanted[0] = false;
            });
            peer.enter(channel, null, joined -> {});
        }
        IntStream.range(0, 200).forEach(i -> channel.chain().add(100));
        TestPeer first = channel.awaitLeader(org, ofSeconds(30));
        channel.awaitTip(ofSeconds(10));
        net.sim().run(ofSeconds(30));
        assertThat(channel.leaders(org)).containsExactly(first);
        assertThat(first.on(channel).status().getSource()).isEqualTo("ordering the block source");

        broken.add(first);
        IntStream.range(0, 5).forEach(i -> channel.chain().add(100));
        channel.awaitTip(ofSeconds(30));
        net.sim().run(ofSeconds(5));
        assertThat(channel.awaitLeader(org, ofSeconds(10))).isNotEqualTo(first);
    }
}
