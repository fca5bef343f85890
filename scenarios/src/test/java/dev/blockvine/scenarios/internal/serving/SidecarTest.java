package dev.blockvine.scenarios.internal.serving;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.fixtures.internal.DeliverClient;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.fixtures.internal.ScriptedOrderer;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.common.Block;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.BroadcastResponse;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Tests a sidecar that stands in for four orderers, both at a separate port for each orderer and at the sidecar's main
 * port.
 */
class SidecarTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 4);
    private final TestOrg org = net.addOrg("org1", 1);
    private final TestChannel channel = net.addChannel("mychannel", org);
    private final TestChannel unjoined = net.addChannel("other", org);
    private final TestPeer sidecar = org.peer(0);
    private final SigningIdentity user = org.enrol("user", Organisation.CLIENT);
    private final NodeRuntime client = net.sim().addHost("client").boot();
    private final ByteString envelope = channel.chain().filler(100);

    @BeforeEach
    void start() {
        sidecar.skip(unjoined);
        sidecar.setFabric(new SidecarSettings(
                false,
                SidecarSettings.Sending.UNLESS_SIDECAR,
                IntStream.range(0, 4)
                        .boxed()
                        .collect(Collectors.toMap(
                                i -> orderer(i).endpoint(), this::route, (a, b) -> a, LinkedHashMap::new))));
        net.start();
        channel.order(4, 100);
        channel.awaitTip(ofSeconds(5));
    }

    private ScriptedOrderer orderer(int index) {
        return net.orderers().get(index);
    }

    private Endpoint route(int index) {
        return new Endpoint(sidecar.host().name(), 8000 + index);
    }

    private List<BroadcastResponse> broadcast(Endpoint to, List<ByteString> envelopes) throws IOException {
        Probe probe = new Probe(client, to, Methods.BROADCAST);
        envelopes.forEach(probe.stream()::send);
        probe.stream().finish();
        net.sim().runUntil("the stream ends", ofMinutes(1), () -> probe.isClosed());
        List<BroadcastResponse> answers = new ArrayList<>();
        for (ByteString answer : probe.received()) {
            answers.add(BroadcastResponse.parseFrom(answer));
        }
        return answers;
    }

    private String answer(Endpoint to) throws IOException {
        List<BroadcastResponse> answers = broadcast(to, List.of(envelope));
        assertThat(answers).hasSize(1);
        return (answers.get(0).getStatus() + " " + answers.get(0).getInfo()).strip();
    }

    private List<Integer> received() {
        return net.orderers().stream()
                .map(orderer -> orderer.broadcast().size())
                .toList();
    }

    @Test
    void aPeerThatIsAheadIsKeptWaitingAndOneThatFellBackIsServedAgain() {
        DeliverClient ahead = new DeliverClient(client, user, route(0), channel.simChannel(), DeliverClient.from(9));
        DeliverClient atOwnPort =
                new DeliverClient(client, user, sidecar.external(), channel.simChannel(), DeliverClient.from(9));
        DeliverClient headers = new DeliverClient(
                client,
                user,
                route(1),
                channel.simChannel(),
                DeliverClient.from(9).setContentType(SeekInfo.SeekContentType.HEADER_WITH_SIG));
        DeliverClient single = new DeliverClient(
                client, user, route(0), channel.simChannel(), SeekInfos.range(SeekInfos.at(9), SeekInfos.at(9)));
        net.sim().run(ofMinutes(5));
        channel.orderEvery(ofSeconds(1), 6, 100);
        DeliverClient fellBack = new DeliverClient(client, user, route(2), channel.simChannel(), DeliverClient.from(3));
        net.sim().run(ofSeconds(1));

        assertThat(ahead.blocks()).isEqualTo(channel.simChannel().blocksFrom(9)).isEqualTo(atOwnPort.blocks());
        assertThat(ahead.statuses()).isEmpty();
        assertThat(headers.blocks())
                .isEqualTo(ahead.blocks().stream()
                        .map(block -> Forgeries.edit(block, Block.Builder::clearData))
                        .toList());
        assertThat(single.statuses()).containsExactly(Status.NOT_FOUND);
        assertThat(fellBack.blocks()).isEqualTo(channel.simChannel().blocksFrom(3));
    }

    @Test
    void eachPortLeadsToItsOrdererAndBringsBackItsVeryAnswer() throws IOException {
        List<ByteString> many =
                Stream.generate(() -> channel.chain().filler(100_000)).limit(50).toList();
        assertThat(broadcast(route(2), many)).hasSize(50);
        assertThat(orderer(2).broadcast()).isEqualTo(many);

        orderer(1).answerBroadcast(Status.SERVICE_UNAVAILABLE, "failed to submit request: request already exists");
        assertThat(broadcast(route(1), List.of(envelope, envelope)))
                .singleElement()
                .extracting(BroadcastResponse::getInfo)
                .isEqualTo("failed to submit request: request already exists");
        assertThat(received()).containsExactly(0, 1, 50, 0);
    }

    @Test
    void anOrdererThatIsDownIsNamedAndUsedAgainOnceItIsBack() throws IOException {
        orderer(3).host().crash();
        assertThat(answer(route(3))).startsWith("SERVICE_UNAVAILABLE").contains("orderer3:7051");
        orderer(3).start();
        assertThat(answer(route(3))).isEqualTo("SUCCESS");
    }

    @Test
    void theNodesOwnPortTriesCrashTolerantOrderersInTurn() throws IOException {
        orderer(0).host().crash();
        orderer(1).answerBroadcast(Status.SERVICE_UNAVAILABLE, "no leader");
        net.sim().links().partition(List.of(orderer(2).host()));
        assertThat(answer(sidecar.external())).isEqualTo("SUCCESS");
        orderer(3).answerBroadcast(Status.FORBIDDEN, "not a writer");
        assertThat(answer(sidecar.external())).isEqualTo("FORBIDDEN not a writer");
        assertThat(orderer(3).broadcast()).containsExactly(envelope, envelope);
        assertThat(broadcast(sidecar.external(), List.of(unjoined.chain().filler(1)))
                        .get(0)
                        .getInfo())
                .contains("not on channel");
    }

    @Test
    void theNodesOwnPortNeedsAQuorumOnABftChannel() throws IOException {
        channel.chain()
                .signAsQuorum(IntStream.range(0, 4)
                        .mapToObj(i -> net.ordering().enrol("consenter" + i, Organisation.ORDERER))
                        .toList());
        channel.publish();
        channel.awaitTip(ofSeconds(5));
        orderer(0).host().crash();
        orderer(1).answerBroadcast(Status.SERVICE_UNAVAILABLE, "failed to submit request: request already processed");
        assertThat(answer(sidecar.external())).isEqualTo("SUCCESS");
        assertThat(received()).containsExactly(0, 1, 1, 1);
        orderer(2).answerBroadcast(Status.SERVICE_UNAVAILABLE, "full");
        assertThat(answer(sidecar.external())).startsWith("SERVICE_UNAVAILABLE");
    }

    @Test
    void aNewEndpointThatWouldBypassTheSidecarIsWarnedOf() {
        assertThat(sidecar.on(channel).status().getWarningsList()).isEmpty();
        channel.reconfigure(plan -> plan.putOrdererOrg(
                net.ordering().definition(), List.of(orderer(0).endpoint(), new Endpoint("newcomer", 7050))));
        channel.awaitTip(ofSeconds(5));
        assertThat(sidecar.on(channel).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("newcomer:7050", "blockvine sidecar");
    }

    @Test
    void aPeerWithTheSidecarsOwnIdentityIsWarnedOf() {
        new DeliverClient(client, sidecar.signer(), route(0), channel.simChannel(), DeliverClient.from(5)).blocks();
        net.sim().run(ofSeconds(1));
        assertThat(sidecar.on(channel).status().getWarningsList())
                .singleElement()
                .asString()
                .contains("own identity");
    }

    /**
     * A request is bound to a TLS certificate by carrying that certificate's hash. The simulator's orderers always
     * check the binding. So when the sidecar forwards a request that is bound to the client's certificate, they refuse
     * it. The second request is bound to the sidecar's certificate and so passes, as any request would at an orderer
     * that checks no binding.
     */
    @Test
    void aChannelThatTheSidecarHasNotJoinedIsPassedThrough() {
        unjoined.order(3, 100);
        Probe probe = new Probe(client, route(1), Methods.ORDERER_DELIVER);
        DeliverClient bound = new DeliverClient(client, user, route(1), unjoined.simChannel(), DeliverClient.from(1));
        net.sim().run(ofSeconds(1));
        assertThat(bound.statuses()).containsExactly(Status.BAD_REQUEST);
        assertThat(sidecar.node().status().getWarningsList())
                .singleElement()
                .asString()
                .contains("blocks of other", "--join");
        probe.stream()
                .send(EnvelopeDraft.of(
                                user,
                                HeaderType.DELIVER_SEEK_INFO,
                                "other",
                                DeliverClient.from(1).build().toByteString(),
                                client.loop().now(),
                                sidecar.host().certificateHash(),
                                client.random())
                        .sign());
        unjoined.orderEvery(ofSeconds(1), 2, 100);
        assertThat(probe.received()).hasSize(5);
    }
}
