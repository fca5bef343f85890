package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.bft.ByzantineReplicas;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.stream.IntStream;

/**
 * Tests a leading peer whose source, one of four BFT orderers, misbehaves. There is no other peer from which the leader
 * could learn of new blocks.
 */
class WithholdingTest {
    private RealPeers net;
    private TestChannel channel;
    private TestPeer peer;

    private void start(long seed) {
        net = new RealPeers(new SimNet(seed), 4);
        TestOrg org = net.addOrg("org1", 1);
        peer = org.peer(0);
        channel = net.addChannel("mychannel", org);
        channel.chain()
                .signAsQuorum(IntStream.range(0, 4)
                        .mapToObj(i -> net.ordering().enrol("consenter" + i, Organisation.ORDERER))
                        .toList());
        net.start();
        net.sim().run(ofSeconds(10));
        assertThat(peer.height(channel)).isEqualTo(2);
    }

    private ScriptedOrderer source() {
        return net.orderers().stream()
                .filter(orderer -> peer.on(channel)
                        .status()
                        .getSource()
                        .endsWith(orderer.endpoint().toString()))
                .findFirst()
                .orElseThrow();
    }

    @Seeded
    void aSilentSourceIsLeftWithinTheBound(long seed) {
        start(seed);
        source().withhold();
        channel.order(1, 100);
        assertThat(channel.awaitTip(ofSeconds(6))).isGreaterThan(ofSeconds(5));
    }

    @Seeded
    void aSourceThatDripsIsLeft(long seed) {
        start(seed);
        ScriptedOrderer dripping = source();
        dripping.host().setBandwidth(400_000);
        channel.orderEvery(ofMillis(500), 30, 50_000);
        assertThat(source()).isNotSameAs(dripping);
        channel.awaitTip(ofSeconds(1));
    }

    @Seeded
    void anOrdererWithFalseHeadersCannotDriveTheLeaderFromAGoodOne(long seed) {
        start(seed);
        ScriptedOrderer good = source();
        ScriptedOrderer attacker = net.orderers().stream()
                .filter(orderer -> !orderer.equals(good))
                .findFirst()
                .orElseThrow();
        net.orderers().stream().filter(orderer -> !orderer.equals(attacker)).forEach(ScriptedOrderer::withhold);
        attacker.tamper(block -> BlockDraft.of(ByzantineReplicas.parse(block), ByteString.EMPTY)
                .seal(ByzantineReplicas.parse(block)
                        .signatures()
                        .getSignaturesList()
                        .subList(0, 2)));
        channel.order(1, 100);
        net.sim().always(() -> assertThat(source()).isSameAs(good));
        net.sim().run(ofSeconds(30));
        assertThat(peer.refused(Refusal.BAD_BLOCK)).isPositive();
    }
}
