package dev.blockvine.scenarios.internal.serving;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.DeliverClient;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.PreAuthLimits;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.provision.Organisation;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

/** Tests what an unauthenticated client can do to a node and to the peers that the node serves. */
class PreAuthLimitsTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);
    private final TestOrg org = net.addOrg("org1", 2);
    private final TestChannel channel = net.addChannel("mychannel", org);
    private final TestPeer victim = org.peer(0);

    private List<Probe> flood(NodeRuntime from, int calls) {
        return Stream.generate(() -> new Probe(from, victim.external(), Methods.ORDERER_DELIVER))
                .limit(calls)
                .toList();
    }

    @Test
    void aFloodOfSilentCallsShutsNoMemberOut() {
        net.start(org.peer(1));
        NodeRuntime outsider = net.sim().addHost("stranger").boot();
        List<Probe> first = flood(outsider, 3 * PreAuthLimits.MAX_CALLS);
        net.sim().run(ofSeconds(1));
        assertThat(first).filteredOn(probe -> !probe.isClosed()).hasSize(PreAuthLimits.MAX_CALLS);

        org.peer(1).setMode(ElectionSettings.Mode.FOLLOWER);
        org.peer(1).start();
        channel.order(5, 200_000);
        outsider.loop().repeat(Duration.ZERO, ofMillis(10), () -> flood(outsider, 20));
        channel.awaitTip(ofSeconds(5));
        assertThat(victim.refused(Refusal.OVERFLOW)).isGreaterThan(2L * PreAuthLimits.MAX_CALLS);
    }

    @Test
    void aCallThatSaysNothingOrTooMuchIsEndedAndAReadersIsNot() {
        net.start();
        NodeRuntime client = net.sim().addHost("client").boot();
        List<Probe> probes = flood(client, 2);
        probes.get(0).stream().send(ByteString.copyFrom(new byte[PreAuthLimits.MAX_MESSAGE_BYTES + 1]));
        DeliverClient reader = new DeliverClient(
                client,
                org.enrol("user", Organisation.CLIENT),
                victim.external(),
                channel.simChannel(),
                DeliverClient.from(1));
        net.sim().run(ofSeconds(1));
        assertThat(probes).map(probe -> probe.isClosed()).containsExactly(true, false);
        assertThat(victim.refused(Refusal.OVERSIZED)).isOne();
        net.sim().run(PreAuthLimits.TIMEOUT);
        assertThat(probes).allMatch(probe -> probe.isClosed());
        channel.orderEvery(ofSeconds(1), 1, 10);
        assertThat(reader.blocks()).hasSize(1);
    }

    @Test
    void aNodeRefusesMoreChannelsThanItsLimit() {
        IntStream.range(0, 1024)
                .forEach(i -> victim.host()
                        .disk()
                        .openForWriting(Path.of("/data/channels/c" + i, "0".repeat(19) + ".blocks")));
        assertThatThrownBy(victim::start).hasMessageContaining("1025 channels, above the limit of 1024");
    }
}
