package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/**
 * Tests a leading peer on a BFT channel that fetches a backlog of 30 MB from an honest orderer. Meanwhile, the block
 * headers from the other orderers show that the peer is behind.
 */
class HonestSourceTest {
    @ParameterizedTest(name = "{0} bit/s, the first source stalls: {1}")
    @CsvSource({"1000000000, true", "5000000, true", "5000000, false", "20000000, false"})
    void onlyASourceThatStallsIsLeft(long bitsPerSecond, boolean stalls) {
        RealPeers net = new RealPeers(new SimNet(1), 4);
        TestOrg org = net.addOrg("org1", 1);
        TestChannel channel = net.addChannel("main", org);
        TestPeer peer = org.peer(0);
        channel.chain()
                .signAsQuorum(IntStream.range(0, 4)
                        .mapToObj(i -> net.ordering().identity("o" + i, Organisation.ORDERER))
                        .toList());
        net.start();
        channel.order(1, 100);
        channel.awaitTip(ofSeconds(60));
        net.sim().run(ofSeconds(10));
        peer.host().setBandwidth(bitsPerSecond);
        List<String> sources = new ArrayList<>(List.of(peer.on(channel).status().getSource()));
        net.orderers().stream()
                .filter(orderer ->
                        stalls && sources.get(0).contains(orderer.host().name()))
                .forEach(ScriptedOrderer::withhold);
        net.sim().always(() -> {
            String source = peer.on(channel).status().getSource();
            if (!source.isEmpty() && !source.equals(sources.get(sources.size() - 1))) {
                sources.add(source);
            }
        });
        channel.order(30, 1_000_000);
        channel.awaitTip(ofMinutes(10));
        assertThat(sources).hasSize(stalls ? 2 : 1);
    }
}
