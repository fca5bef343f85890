package dev.blockvine.scenarios.internal.spread;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.blockvine.bridge.internal.DeliverReply;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.fixtures.internal.DeliverClient;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Replication;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.ParsedEnvelope;
import dev.blockvine.proto.internal.wire.FabricXCreator;
import dev.blockvine.proto.internal.wire.FabricXMspFields;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.replication.Replicas;
import dev.blockvine.scenarios.internal.replication.Tally;
import dev.blockvine.simnet.internal.CheapSignatures;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import dev.blockvine.trust.internal.provision.Organisation;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.nio.file.Path;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.msp.FabricMSPConfig;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Tests every path that blocks take, on a channel that uses Fabric-X's block format. */
class FabricXTest {
    private static final String NAME = "main";

    private RealPeers net;
    private TestOrg org;
    private TestChannel channel;
    private NodeRuntime client;
    private SigningIdentity user;

    private void declare(long seed, int peers) {
        net = new RealPeers(new SimNet(seed, new Trust(new CheapSignatures(), List.of(NAME))), 1);
        org = net.addOrg("org1", peers);
        channel = net.addChannel(NAME, org);
        client = net.sim().addHost("client").boot();
        user = org.enrol("user", Organisation.CLIENT);
        assertThatThrownBy(channel.chain().block(0)::checkData).hasMessageContaining("Fabric-X's block form");
    }

    private List<ByteString> read(TestPeer peer, long first) {
        DeliverClient reader =
                new DeliverClient(client, user, peer.external(), channel.simChannel(), DeliverClient.from(first));
        net.sim().run(ofSeconds(10));
        return reader.blocks();
    }

    private void touchConfig() {
        channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
    }

    @Seeded
    void itSpreadsBesideAFabricChannelByRelayStripesAndCatchUp(long seed) {
        declare(seed, 6);
        TestChannel plain = net.addChannel("plain", org);
        assertThat(plain.chain().tip().config().form()).isEqualTo(BlockForm.FABRIC);
        Set<RelayMessage.KindCase> kinds = new TreeSet<>();
        net.sim().links().observe(sent -> {
            try {
                RelayMessage message =
                        sent.method().equals(Methods.RELAY) ? RelayMessage.parseFrom(sent.message()) : null;
                if (message != null && message.getChannel().equals(NAME)) {
                    kinds.add(message.getKindCase());
                }
            } catch (InvalidProtocolBufferException handshake) {
                // The message carries no block.
            }
        });
        net.start(org.peer(5));
        channel.awaitFullViews(ofSeconds(30));
        channel.awaitLeader(org, ofMinutes(1));
        channel.orderEvery(ofMillis(200), 10, 1000);
        channel.chain().signAsQuorum(List.of(net.ordering().enrol("consenter", Organisation.ORDERER)));
        channel.orderEvery(ofSeconds(1), 3, 600_000);
        channel.order(100, 100);
        plain.order(5, 1000);
        channel.awaitTip(ofSeconds(30));
        assertThat(channel.peers()).allMatch(peer -> peer.refused(Refusal.BAD_BLOCK) == 0);

        net.sim().links().partition(net.ordererHosts());
        org.peer(5).start();
        channel.awaitTip(ofMinutes(1));
        assertThat(kinds)
                .contains(
                        RelayMessage.KindCase.PUSHED,
                        RelayMessage.KindCase.MANIFEST,
                        RelayMessage.KindCase.CHUNK,
                        RelayMessage.KindCase.FETCHED);
        net.sim().links().heal();
        plain.awaitTip(ofMinutes(1));
        assertThat(read(org.peer(5), 0)).isEqualTo(channel.simChannel().blocksFrom(0));
    }

    @ParameterizedTest
    @EnumSource(names = {"DATA_MSG", "DATA_UPDATE", "STATE_RESPONSE"})
    void pushPullAndStateTransferEachCarryItAlone(ContentCase way) {
        declare(1, 2);
        net.peers().forEach(peer -> peer.setRelay(false));
        org.peer(0).setMode(ElectionSettings.Mode.STATIC_LEADER);
        org.peer(1).setMode(ElectionSettings.Mode.FOLLOWER);
        Set<ContentCase> closed = EnumSet.of(ContentCase.DATA_MSG, ContentCase.DATA_UPDATE, ContentCase.STATE_RESPONSE);
        closed.remove(way);
        net.start();
        channel.awaitFullViews(ofSeconds(30));
        org.peer(0).host().setCensor((method, bytes) -> closed.contains(contentOf(bytes)) ? null : bytes);
        channel.orderEvery(ofSeconds(1), 2, 100);
        touchConfig();
        channel.orderEvery(ofSeconds(1), 2, 100);
        channel.awaitTip(ofMinutes(1));
        assertThat(read(org.peer(1), 0)).isEqualTo(channel.simChannel().blocksFrom(0));
    }

    private static ContentCase contentOf(ByteString sent) {
        try {
            return GossipMessage.parseFrom(Envelope.parseFrom(sent).getPayload())
                    .getContentCase();
        } catch (InvalidProtocolBufferException noGossip) {
            return ContentCase.CONTENT_NOT_SET;
        }
    }

    /**
     * The configuration that the peer joins with trusts none of the signers of the first blocks, so only the hash chain
     * can prove those blocks.
     */
    @Seeded
    void aLateJoinerServesEarlierBlocksAndRepairsItsOwn(long seed) {
        declare(seed, 1);
        TestPeer peer = org.peer(0);
        net.start(peer);
        channel.order(5, 100);
        Organisation next = net.simNet().unknownOrganisation("ordering");
        channel.reconfigure(plan -> plan.putOrdererOrg(
                next.definition(), List.of(net.orderers().get(0).endpoint())));
        channel.chain().setOrderer(next.enrol("orderer", Organisation.ORDERER, net.trust()));
        channel.order(3, 100);
        touchConfig();
        channel.order(3, 100);
        peer.setJoinNumber(6);
        peer.start();
        channel.awaitTip(ofSeconds(20));
        peer.crash();
        peer.start();
        assertThat(read(peer, 0)).isEqualTo(channel.simChannel().blocksFrom(0));

        Path segment = Path.of("/data/channels", NAME, FileFormats.numbered(6, "blocks"));
        long offset = 0;
        for (long number = 6; number < channel.height(); number++) {
            int size = channel.chain().block(number).size();
            if (List.of(6L, 8L, 12L).contains(number)) {
                peer.host().disk().flipBit(segment, offset + size / 2);
                assertThat(read(peer, number)).isEmpty();
                assertThat(read(peer, number)).isEqualTo(channel.simChannel().blocksFrom(number));
            }
            offset += size;
        }
        assertThat(peer.refused(Refusal.BAD_BLOCK)).isZero();
    }

    @Seeded
    void aNewNodeJoinsFromACheckpoint(long seed) throws IOException {
        Replicas all = new Replicas(seed, 2, 1, NAME);
        assertThat(all.channel.chain().tip().config().form()).isEqualTo(BlockForm.FABRIC_X);
        TestPeer newcomer = all.org1.peer(1);
        List<TestPeer> sources = Replicas.without(all.net.peers(), newcomer);
        Replication<Tally.State> replication = new Tally(100).every(10, CheckpointPolicy.organisations(2));
        all.start(replication, sources);
        all.channel.order(3, 100);
        all.channel.reconfigure(plan -> plan.setAcl("any", "Readers"));
        all.channel.order(8, 100);
        all.awaitCheckpoint(10, sources);
        all.start(replication.withJoinFromCheckpoint(ofMinutes(2)), List.of(newcomer));
        all.awaitRightState(List.of(newcomer));
        assertThat(newcomer.on(all.channel).ledger().first()).isEqualTo(10);
    }

    @Test
    void aReaderMayNameItselfByACertificateThatTheChannelLists() throws InvalidDataException, IOException {
        declare(1, 1);
        net.start();
        assertThat(askByCertificateId().status()).isEqualTo(Status.FORBIDDEN);

        FabricMSPConfig listing = org.simOrg().definition().toBuilder()
                .mergeFrom(FabricXMspFields.newBuilder()
                        .addKnownCerts(user.identity().pem())
                        .build()
                        .toByteString())
                .build();
        channel.reconfigure(plan -> plan.putApplicationOrg(listing, org.simOrg().anchors()));
        channel.awaitTip(ofSeconds(20));
        assertThat(askByCertificateId().block())
                .isEqualTo(channel.chain().block(1).bytes());
    }

    private DeliverReply askByCertificateId() throws InvalidDataException {
        ByteString seek =
                SeekInfos.range(SeekInfos.NEWEST, SeekInfos.NEWEST).build().toByteString();
        ParsedEnvelope inFull =
                ParsedEnvelope.parse(EnvelopeDraft.of(user, HeaderType.DELIVER_SEEK_INFO, NAME, seek, client)
                        .sign());
        FabricXCreator creator = FabricXCreator.newBuilder()
                .setMspid(user.mspId())
                .setCertificateId(
                        Hashes.hex(Hashes.sha256(Pem.der(user.identity().certificate()))))
                .build();
        ByteString payload = ParsedEnvelope.payload(
                inFull.header(),
                inFull.signatureHeader().toBuilder()
                        .setCreator(creator.toByteString())
                        .build(),
                seek);
        Probe probe = new Probe(client, org.peer(0).external(), Methods.ORDERER_DELIVER);
        probe.stream().send(new EnvelopeDraft(user, "", payload).sign());
        net.sim().run(ofSeconds(2));
        return DeliverReply.parse(probe.received().get(0));
    }
}
