package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.Descriptors;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.Probe;
import dev.blockvine.gossip.internal.BlockMessages;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Fetched;
import dev.blockvine.proto.internal.wire.Have;
import dev.blockvine.proto.internal.wire.Pushed;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.trust.internal.BlockDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;
import org.hyperledger.fabric.protos.gossip.AliveMessage;
import org.hyperledger.fabric.protos.gossip.ConnEstablish;
import org.hyperledger.fabric.protos.gossip.DataUpdate;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.MembershipRequest;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.hyperledger.fabric.protos.gossip.Secret;
import org.hyperledger.fabric.protos.gossip.SecretEnvelope;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Tests that a false or malformed message is dropped and counted, and that genuine blocks still get through. */
class BadInputTest {
    private final RealPeers net = new RealPeers(new SimNet(1), 1);
    private final TestOrg org = net.addOrg("org1", 4);
    private final TestChannel channel = net.addChannel("mychannel", org);
    private final TestPeer victim = org.peer(0);
    private final TestPeer attacker = org.peer(3);
    private ScriptedMember scripted;

    @BeforeEach
    void start() {
        org.peer(2).setRelay(false);
        net.start(attacker);
        scripted = attacker.startScriptedMember(channel);
        net.sim().run(ofSeconds(20));
    }

    private void sendBy(String route, long number, ByteString block) throws InvalidDataException {
        RelayMessage.Builder relay = RelayMessage.newBuilder().setBlock(block);
        switch (route) {
            case "push" -> scripted.send(victim, BlockMessages.data("mychannel", number, block));
            case "state" -> scripted.send(victim, BlockMessages.stateResponse("mychannel", 1, number, List.of(block)));
            case "pull" ->
                scripted.send(
                        victim,
                        scripted.links()
                                .message()
                                .setDataUpdate(DataUpdate.newBuilder()
                                        .setMsgType(PullMsgType.BLOCK_MSG)
                                        .addData(Wire.parse(
                                                Envelope.parser(),
                                                BlockMessages.data("mychannel", number, block),
                                                "it"))));
            case "relay" ->
                scripted.sendRelay(victim, relay.setPushed(Pushed.newBuilder().setNumber(number)));
            default ->
                scripted.sendRelay(victim, relay.setFetched(Fetched.newBuilder().setNumber(number)));
        }
        net.sim().run(ofSeconds(1));
    }

    private void assertStillWorks() {
        channel.order(1, 100);
        channel.awaitTip(ofSeconds(10));
    }

    @ParameterizedTest
    @ValueSource(strings = {"push", "pull", "state", "relay", "fetch"})
    void falseBlocksGoNoFurtherAndTheTrueOneIsStillTaken(String route) throws Exception {
        LedgerBlock next = channel.chain().add(100);
        LedgerBlock later = channel.chain().add(100);
        for (LedgerBlock block : List.of(later, next)) {
            for (ByteString forged : Forgeries.all(block, attacker.signer())) {
                sendBy(route, block.number(), forged);
            }
        }
        sendBy(route, next.number(), later.bytes());
        sendBy(route, -1, next.bytes());
        assertThat(victim.refused(Refusal.BAD_BLOCK)).isEqualTo(12);
        assertThat(List.of(org.peer(1), org.peer(2)))
                .allSatisfy(peer -> assertThat(peer.on(channel).status().getBlockBytesReceived())
                        .isZero());
        sendBy(route, later.number(), later.bytes());
        sendBy(route, next.number(), next.bytes());
        assertThat(victim.height(channel)).isEqualTo(3);
    }

    @Test
    void aTrueBlockThatOvertakesAChangeOfSignersIsNotCounted() throws Exception {
        channel.chain()
                .signAsQuorum(Stream.of("a", "b", "c", "d")
                        .map(name -> net.ordering().enrol(name, Organisation.ORDERER))
                        .toList());
        LedgerBlock early = channel.chain().add(100);
        sendBy("push", early.number(), early.bytes());
        assertThat(victim.refused(Refusal.BAD_BLOCK)).isZero();

        // This block is the next one that the peer needs, so no config block can come before it and change who must
        // sign. The peer can therefore judge it at once, and refuses it.
        sendBy(
                "push",
                1,
                BlockDraft.of(1, channel.chain().block(0).hash(), early.items(), 1)
                        .seal(List.of()));
        assertThat(victim.refused(Refusal.BAD_BLOCK)).isEqualTo(1);
        assertStillWorks();
    }

    @Test
    void oversizedInputIsCounted() throws Exception {
        sendBy("push", 1, ByteString.copyFrom(new byte[LedgerBlock.MAX_BYTES + 1]));
        scripted.send(
                victim,
                GossipMessage.newBuilder()
                        .setMemReq(MembershipRequest.newBuilder()
                                .addKnown(ByteString.copyFrom(new byte[Gossip.MAX_CONTROL_BYTES]))));
        net.sim().run(ofSeconds(1));
        assertThat(victim.refused(Refusal.OVERSIZED)).isEqualTo(2);
        assertStillWorks();
    }

    @Test
    void everyKindOfMessageIsSafeWhenEmptyMistaggedOrMangled() {
        List<ByteString> genuine = new ArrayList<>();
        net.sim().links().observe(sent -> {
            if (sent.method().equals(Methods.GOSSIP) && !sent.from().equals(attacker.host())) {
                genuine.add(sent.message());
            }
        });
        channel.orderEvery(ofSeconds(2), 5, 100);
        List<ByteString> samples = List.copyOf(genuine);
        for (Descriptors.FieldDescriptor kind :
                GossipMessage.getDescriptor().getOneofs().get(0).getFields()) {
            for (int tag = 0; tag <= 6; tag++) {
                scripted.send(
                        victim,
                        SignedMessage.unsigned(Wire.append(
                                scripted.links().message().setTagValue(tag).build(),
                                kind.getNumber(),
                                ByteString.EMPTY)));
            }
        }
        for (Descriptors.FieldDescriptor kind :
                RelayMessage.getDescriptor().getOneofs().get(0).getFields()) {
            RelayMessage.Builder empty = RelayMessage.newBuilder();
            scripted.sendRelay(
                    victim,
                    empty.setField(
                            kind,
                            kind.getType() == Descriptors.FieldDescriptor.Type.MESSAGE
                                    ? empty.newBuilderForField(kind).build()
                                    : kind.getDefaultValue()));
        }
        RandomGenerator random = net.sim().random();
        for (int i = 0; i < 20_000; i++) {
            byte[] mangled = samples.get(random.nextInt(samples.size())).toByteArray();
            mangled[random.nextInt(mangled.length)] = (byte) random.nextInt();
            scripted.send(victim, ByteString.copyFrom(mangled));
            net.sim().run(ofMillis(1));
        }
        assertThat(victim.refused(Refusal.MALFORMED)).isGreaterThan(1000);
        assertThat(victim.refused(Refusal.FORGED)).isPositive();
        assertThat(victim.node().aliveMembers().alive()).hasSize(3);
        assertStillWorks();
    }

    @Test
    void nobodyCanSpeakForAnother() {
        TestPeer framed = org.peer(1);
        PeerTime future = PeerTime.newBuilder().setIncNum(-1).build();
        AliveMessage.Builder alive = AliveMessage.newBuilder().setTimestamp(future);
        alive.getMembershipBuilder().setPkiId(framed.id().bytes()).setEndpoint("elsewhere:1");
        StateInfo.Builder info = StateInfo.newBuilder()
                .setTimestamp(future)
                .setPkiId(framed.id().bytes())
                .setChannelMAC(framed.id().channelMac("mychannel"));
        info.getPropertiesBuilder().setLedgerHeight(99);
        for (GossipMessage.Builder message : List.of(
                GossipMessage.newBuilder().setAliveMsg(alive),
                GossipMessage.newBuilder().setStateInfo(info))) {
            scripted.send(
                    victim,
                    SignedMessage.sign(Tags.tagged(message).build(), attacker.signer())
                            .bytes());
        }
        SignedMessage genuine = SignedMessage.sign(
                Tags.tagged(GossipMessage.newBuilder().setAliveMsg(alive)).build(), framed.signer());
        ByteString secret =
                Secret.newBuilder().setInternalEndpoint("elsewhere:1").build().toByteString();
        scripted.send(
                victim,
                genuine.withSecret(SecretEnvelope.newBuilder()
                                .setPayload(secret)
                                .setSignature(attacker.signer().sign(secret))
                                .build())
                        .bytes());
        net.sim().run(ofSeconds(1));
        assertThat(victim.refused(Refusal.FORGED)).isEqualTo(3);
        assertThat(org.peer(2).refused(Refusal.FORGED)).isZero();
        ChannelView.Entry entry = victim.on(channel).view().get(framed.id());
        assertThat(entry.member().address()).isEqualTo(framed.internal());
        assertThat(entry.height()).isEqualTo(1);
    }

    @Test
    void aHandshakeNeedsAnAdmittedIdentityThatIsBoundToTheConnection() {
        Host host = net.sim().addHost("stranger");
        NodeRuntime runtime = host.boot();
        SigningIdentity member = org.enrol("member", Organisation.PEER);
        SigningIdentity outsider =
                net.simNet().unknownOrganisation("org1").enrol("lookalike", Organisation.PEER, net.trust());
        assertThat(isAccepted(runtime, member, member, host.certificateHash())).isTrue();
        assertThat(isAccepted(runtime, member, member, attacker.host().certificateHash()))
                .isFalse();
        assertThat(isAccepted(runtime, member, outsider, host.certificateHash()))
                .isFalse();
        assertThat(isAccepted(runtime, outsider, outsider, host.certificateHash()))
                .isFalse();
        assertThat(victim.refused(Refusal.FORGED)).isEqualTo(3);
        Probe mute = new Probe(runtime, victim.external(), Methods.GOSSIP);
        net.sim().run(ofSeconds(8));
        assertThat(mute.isClosed()).isTrue();
    }

    private boolean isAccepted(
            NodeRuntime runtime, SigningIdentity claimed, SigningIdentity signer, ByteString tlsHash) {
        ConnEstablish.Builder conn = ConnEstablish.newBuilder()
                .setPkiId(PkiId.of(claimed.identity()).bytes())
                .setIdentity(claimed.identity().bytes())
                .setTlsCertHash(tlsHash);
        Probe probe = new Probe(runtime, victim.external(), Methods.GOSSIP);
        probe.stream()
                .send(SignedMessage.sign(
                                Tags.tagged(GossipMessage.newBuilder().setConn(conn))
                                        .build(),
                                signer)
                        .bytes());
        net.sim().run(ofSeconds(1));
        return !probe.isClosed();
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 1_000_000})
    void aNodeThatClaimsBlocksAndSendsNoneDelaysThemOnlyBriefly(long lead) {
        for (int i = 0; i < 40; i++) {
            scripted.claim(channel.height() + lead);
            for (TestPeer peer : List.of(victim, org.peer(1))) {
                scripted.sendRelay(
                        peer,
                        RelayMessage.newBuilder()
                                .setHave(Have.newBuilder().setSubscribe(true).setHeight(channel.height() + lead)));
            }
            net.sim().run(ofSeconds(1));
            channel.order(1, 100);
            channel.awaitTip(List.of(victim, org.peer(1)), ofSeconds(5));
        }
    }

    @Test
    void aStaleConfigBlockHaltsTheChannelWithAReason() throws Exception {
        sendBy("push", 1, channel.chain().seal(channel.chain().configDraft(0)));
        assertThat(victim.on(channel).status().getHalted()).contains("config block 1", "sequence 0");
        assertThat(victim.height(channel)).isEqualTo(1);
        victim.crash();
        victim.start();
        assertStillWorks();
    }

    @Test
    void blocksFromNewOrderersPassOnceTheirConfigBlockHas() {
        Organisation successor = net.simNet().unknownOrganisation("successor");
        TestPeer behind = org.peer(1);
        behind.crash();
        channel.order(40, 100);
        channel.chain().reconfigure(plan -> plan.putOrdererOrg(successor.definition(), List.of()));
        channel.chain().setOrderer(successor.enrol("new", Organisation.ORDERER, net.trust()));
        channel.order(40, 100);
        channel.awaitTip(ofSeconds(30));
        behind.start();
        channel.awaitTip(ofSeconds(15));
    }
}
