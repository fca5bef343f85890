package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SnapshotRequest;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.replication.Replicas;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.internal.CarriedBlocks;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.provision.Organisation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.hyperledger.fabric.protos.gossip.Secret;
import org.hyperledger.fabric.protos.gossip.SecretEnvelope;
import org.junit.jupiter.api.Test;

/** Tests that one peer cannot fill or monopolise the tables in which a node keeps data about all other peers. */
class SharedTablesTest extends GossipScenario {
    @Test
    void madeUpSubjectsAndUnknownSignersDoNotHideANewcomer() {
        declare(1, 6);
        TestPeer late = org.peer(5);
        HostilePeer attacker = hostile(org.peer(4));
        settle(late);
        attacker.listMadeUp(20_000, ofSeconds(4));
        attacker.sendUnknownStateInfo(200_000, ofMillis(200));
        sim.run(ofSeconds(9));
        late.start();
        assertThat(channel.awaitFullViews(ofSeconds(30))).isLessThan(ofSeconds(5));
    }

    @Test
    void aMembersOwnSignedMessagesGoOnAtALimitedRate() {
        declare(1, 6);
        settle();
        TestPeer attacker = org.peer(5);
        TestPeer honest = org.peer(0);
        hostile(attacker).padOwnStateInfo(200_000, ofMillis(50));
        long before = honest.host().bytesSent();
        sim.run(ofSeconds(20));
        assertThat(honest.refused(Refusal.OVERFLOW)).isPositive();
        assertThat((honest.host().bytesSent() - before) / 20).isLessThan(100_000);
    }

    @Test
    void aSecretFromBeforeAMoveIsNotTakenWithALaterAliveMessage() {
        declare(1, 3);
        TestPeer subject = org.peer(2);
        List<SignedMessage> alives = new ArrayList<>();
        sim.links()
                .observe(sent -> CarriedBlocks.parse(RelayMessage.parser(), sent)
                        .filter(message -> sent.from().equals(subject.host())
                                && message.getTold().getTopic() == Topic.TOPIC_ALIVE)
                        .ifPresent(message -> message.getTold().getEnvelopesList().stream()
                                .map(SharedTablesTest::open)
                                .filter(alive -> alive.content()
                                        .getAliveMsg()
                                        .getMembership()
                                        .getPkiId()
                                        .equals(subject.id().bytes()))
                                .forEach(alives::add)));
        settle();
        ByteString elsewhere =
                Secret.newBuilder().setInternalEndpoint("gone:7051").build().toByteString();
        SecretEnvelope old = SecretEnvelope.newBuilder()
                .setPayload(elsewhere)
                .setSignature(subject.signer().sign(elsewhere))
                .build();
        TestPeer victim = org.peer(0);
        sim.links().impair(subject.host(), victim.host(), new Impairment(false, ofSeconds(1), 0));
        int seen = alives.size();
        sim.runUntil("the next alive message", ofSeconds(10), () -> alives.size() > seen);
        org.peer(1)
                .on(channel)
                .links()
                .gossip()
                .classic()
                .send(victim.id(), alives.get(seen).withSecret(old).bytes(), Lane.CONTROL);
        sim.run(ofMillis(500));
        assertThat(victim.refused(Refusal.MALFORMED)).isPositive();
        assertThat(victim.node().aliveMembers().alive(subject.id()).address()).isEqualTo(subject.internal());
    }

    @Test
    void readersThatSitInEverySnapshotSlotMakeWay() {
        declare(1, 4);
        TestPeer joiner = org.peer(3);
        replicateOnAllBut(joiner);
        channel.order(12, 100);
        sim.run(ofSeconds(5));
        NodeRuntime squatter = sim.addHost("squatter").boot();
        for (int i = 0; i < 16; i++) {
            SigningIdentity client = org.enrol("client" + i, Organisation.CLIENT);
            for (TestPeer source : Replicas.without(org.peers(), joiner)) {
                squat(squatter, client, source);
                squat(squatter, client, source);
            }
        }
        sim.run(ofSeconds(1));
        long start = sim.nanos();
        join(joiner);
        assertThat(joiner.on(channel).ledger().first()).isEqualTo(10);
        assertThat(Duration.ofNanos(sim.nanos() - start)).isBetween(ofSeconds(5), ofSeconds(20));
    }

    @Test
    void theNearestNodeListsItemsAndNeverSendsThem() {
        declare(1, 3);
        settle();
        List<MapItemSource> itemSources = org.peers().stream()
                .map(peer -> MapItemSource.on(peer, channel))
                .toList();
        itemSources.subList(0, 2).forEach(itemSource -> itemSource.add(ByteString.copyFromUtf8("item")));
        hostile(org.peer(0)).withholdItems();
        sim.links().impair(org.peer(1).host(), org.peer(2).host(), new Impairment(false, ofMillis(20), 0));
        sim.runUntil("the item", ofSeconds(40), () -> itemSources.get(2).items.size() == 1);
    }

    @Test
    void largeItemsCrossASlowLinkOnce() {
        declare(1, 3);
        settle();
        List<MapItemSource> itemSources = org.peers().stream()
                .map(peer -> MapItemSource.on(peer, channel))
                .toList();
        for (int i = 0; i < 3; i++) {
            ByteString item = Randoms.bytes(1_000_000, sim.random());
            itemSources.subList(0, 2).forEach(itemSource -> itemSource.add(item));
        }
        org.peer(2).host().setBandwidth(2_000_000);
        long before = org.peer(2).host().bytesReceived();
        sim.runUntil("the items", ofMinutes(1), () -> itemSources.get(2).items.size() == 3);
        sim.run(ofSeconds(20));
        assertThat(org.peer(2).host().bytesReceived() - before).isLessThan(3_900_000);
    }

    private void squat(NodeRuntime runtime, SigningIdentity client, TestPeer source) {
        MessageStream stream =
                runtime.network().connect(source.internal(), List.of()).open(Methods.SNAPSHOTS);
        stream.start(new MessageStream.Listener() {
            @Override
            public void onMessage(ByteString offer) {}

            @Override
            public void onClosed(String cause) {}
        });
        stream.send(EnvelopeDraft.of(
                        client, HeaderType.MESSAGE, channel.name(), ByteString.copyFromUtf8(Methods.SNAPSHOTS), runtime)
                .sign());
        runtime.loop()
                .repeat(
                        ofSeconds(5),
                        ofSeconds(5),
                        () -> stream.send(SnapshotRequest.newBuilder()
                                .setOffer(ChainDigest.NAME)
                                .build()
                                .toByteString()));
    }

    private static SignedMessage open(ByteString envelope) {
        try {
            return SignedMessage.parse(envelope);
        } catch (InvalidDataException e) {
            throw new AssertionError(e);
        }
    }
}
