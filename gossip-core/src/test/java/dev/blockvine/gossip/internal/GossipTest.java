package dev.blockvine.gossip.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimMember;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.LeadershipMessage;
import org.hyperledger.fabric.protos.gossip.PeerTime;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.junit.jupiter.api.Test;

/** Tests links, routing, digest gossip and application messages between real gossip layers that run no membership. */
class GossipTest {
    private final SimNet net = new SimNet(1);
    private final SimOrg org1 = net.addOrg("org1", 8);
    private final SimOrg org2 = net.addOrg("org2", 1);
    private final SimOrg outsiders = net.addOrg("org3", 1);
    private final SimChannel channel = addChannel();
    private final ChannelLinks sender = boot(org1.member(0));
    private final ChannelLinks receiver = boot(org1.member(1));

    private SimChannel addChannel() {
        net.addOrderers(1);
        return net.addChannel("main", org1, org2);
    }

    /** Boots a node on the channel. This module cannot use {@code GossipNode}, whose module depends on this one. */
    private ChannelLinks boot(SimMember member) {
        NodeRuntime runtime = member.host().boot();
        Gossip gossip = new Gossip(
                runtime,
                net.trust(),
                member.signer(),
                member.internal(),
                member.external(),
                NetworkMember.Software.BLOCKVINE_RELAY,
                LinkSettings.DEFAULT,
                runtime.loop().now());
        runtime.network().listen(member.internal(), gossip.methods());
        gossip.start();
        return gossip.join(channel.config(), new Scope(runtime));
    }

    private static Peer peerOf(ChannelLinks node) {
        return node.gossip().self().peer();
    }

    /**
     * Makes {@code node} admit the identity of {@code other}, and tells it at which address to dial
     * {@code other}.
     */
    private static void introduce(ChannelLinks node, ChannelLinks other) throws InvalidDataException {
        node.gossip().identities().add(peerOf(other));
        node.gossip()
                .identities()
                .setAddress(peerOf(other).id(), other.gossip().self().address());
    }

    private static long refused(ChannelLinks node, Refusal kind) {
        return node.runtime().refusals().count(kind);
    }

    private static List<Long> collectNonces(ChannelLinks node, GossipMessage.ContentCase kind) {
        List<Long> nonces = new ArrayList<>();
        node.on(kind, (from, message) -> nonces.add(message.content().getNonce()));
        return nonces;
    }

    private static GossipMessage.Builder stateRequest(ChannelLinks from, long nonce) {
        return from.message().setNonce(nonce).setStateRequest(RemoteStateRequest.getDefaultInstance());
    }

    private void settle() {
        net.sim().run(ofSeconds(1));
    }

    @Test
    void theFirstMessageDialsALinkThatCarriesTheRestInOrder() throws InvalidDataException {
        introduce(sender, receiver);
        List<Long> received = collectNonces(receiver, GossipMessage.ContentCase.STATE_REQUEST);
        LongStream.range(0, 4).forEach(nonce -> sender.send(peerOf(receiver), stateRequest(sender, nonce)));
        settle();
        assertThat(received).containsExactly(0L, 1L, 2L, 3L);
        assertThat(receiver.gossip().classic().size()).isEqualTo(1);
        assertThat(sender.gossip().queuedBytes()).isZero();
    }

    @Test
    void aFailedDialIsReportedAndFreesTheQueue() throws InvalidDataException {
        introduce(sender, receiver);
        List<PkiId> unreachable = new ArrayList<>();
        sender.gossip().classic().addListener(new Links.Listener() {
            @Override
            public void onUnreachable(PkiId id, String cause) {
                unreachable.add(id);
            }
        });
        org1.member(1).host().crash();
        sender.send(peerOf(receiver), stateRequest(sender, 1));
        assertThat(sender.gossip().queuedBytes()).isPositive();
        net.sim().run(ofSeconds(10));
        assertThat(unreachable).containsExactly(peerOf(receiver).id());
        assertThat(sender.gossip().queuedBytes()).isZero();
    }

    @Test
    void aNodeThatSharesNoChannelFailsTheHandshake() throws InvalidDataException {
        ChannelLinks outsider = boot(outsiders.member(0));
        introduce(outsider, receiver);
        List<Long> received = collectNonces(receiver, GossipMessage.ContentCase.STATE_REQUEST);
        outsider.send(peerOf(receiver), stateRequest(outsider, 1));
        settle();
        assertThat(received).isEmpty();
        assertThat(refused(receiver, Refusal.FORGED)).isPositive();
        assertThat(receiver.gossip().identities().get(peerOf(outsider).id())).isNull();
    }

    @Test
    void aMessageForOneOrganisationIsRefusedFromAnother() throws InvalidDataException {
        ChannelLinks foreign = boot(org2.member(0));
        List<Long> received = collectNonces(receiver, GossipMessage.ContentCase.LEADERSHIP_MSG);
        for (ChannelLinks from : List.of(sender, foreign)) {
            introduce(from, receiver);
            from.send(
                    peerOf(receiver),
                    from.message()
                            .setNonce(from == sender ? 1 : 2)
                            .setLeadershipMsg(LeadershipMessage.getDefaultInstance()));
        }
        settle();
        assertThat(received).containsExactly(1L);
        assertThat(refused(receiver, Refusal.FORBIDDEN)).isEqualTo(1);
    }

    @Test
    void aRevocationClosesALinkThatIsAlreadyOpen() throws InvalidDataException {
        introduce(sender, receiver);
        List<Long> received = collectNonces(receiver, GossipMessage.ContentCase.STATE_REQUEST);
        sender.send(peerOf(receiver), stateRequest(sender, 1));
        settle();
        channel.reconfigure(plan -> org1.revoke(org1.member(0).signer(), plan));
        receiver.gossip().identities().setConfig(channel.config());
        assertThat(receiver.admits(peerOf(sender))).isFalse();
        assertThat(receiver.gossip().classic().size()).isZero();
        sender.send(peerOf(receiver), stateRequest(sender, 2));
        settle();
        assertThat(received).containsExactly(1L);
    }

    @Test
    void sendingFromAWorkerBreaksAnInvariant() throws InvalidDataException {
        introduce(sender, receiver);
        sender.runtime().cpu().submit(() -> sender.send(peerOf(receiver), stateRequest(sender, 1)), sent -> {});
        assertThatThrownBy(this::settle).hasMessageContaining("protocol code runs on the event loop");
    }

    @Test
    void digestGossipBringsEachNodeOneCopyOfEachVersion() throws InvalidDataException {
        List<ChannelLinks> nodes = new ArrayList<>(List.of(sender, receiver));
        org1.members().stream().skip(2).forEach(member -> nodes.add(boot(member)));
        List<StateInfos> stores = new ArrayList<>();
        for (ChannelLinks node : nodes) {
            List<NetworkMember> others = new ArrayList<>();
            for (ChannelLinks other : nodes) {
                if (other != node) {
                    introduce(node, other);
                    others.add(other.gossip().self());
                }
            }
            StateInfos store = new StateInfos(node);
            store.digestGossip.start();
            stores.add(store);
            node.overlay().start(() -> others);
        }
        settle();
        for (int version = 1; version <= 3; version++) {
            stores.get(0).publish();
            settle();
        }
        assertThat(stores.subList(1, stores.size())).allSatisfy(store -> {
            assertThat(store.version(peerOf(sender).id()))
                    .isEqualTo(stores.get(0).version(peerOf(sender).id()));
            assertThat(store.copiesReceived).isEqualTo(3);
        });
    }

    /**
     * A store of StateInfo messages for {@link DigestGossip}. It keeps whatever it is sent, and
     * counts the copies that arrive.
     */
    private static final class StateInfos implements DigestGossip.Items {
        private final Gossip gossip;
        private final DigestGossip digestGossip;
        private final Map<PkiId, SignedMessage> messages = new LinkedHashMap<>();
        private int copiesReceived;

        StateInfos(ChannelLinks node) {
            this.gossip = node.gossip();
            this.digestGossip = new DigestGossip(node.overlay(), Topic.TOPIC_STATE_INFO, this);
        }

        void publish() {
            gossip.sign(
                    GossipMessage.newBuilder()
                            .setStateInfo(StateInfo.newBuilder()
                                    .setPkiId(gossip.self().id().bytes())
                                    .setTimestamp(gossip.timestamps().next())),
                    this::store);
        }

        private void store(SignedMessage message) {
            PkiId subject = new PkiId(message.content().getStateInfo().getPkiId());
            messages.put(subject, message);
            digestGossip.announce(subject, true);
        }

        @Override
        public PeerTime version(PkiId subject) {
            return messages.containsKey(subject)
                    ? messages.get(subject).content().getStateInfo().getTimestamp()
                    : null;
        }

        @Override
        public boolean isOnOffer(PkiId subject, Peer to) {
            return messages.containsKey(subject);
        }

        @Override
        public ByteString envelope(PkiId subject, Peer to) {
            return messages.get(subject).bytes();
        }

        @Override
        public void receive(Link from, SignedMessage message) {
            copiesReceived++;
            store(message);
        }
    }

    /**
     * Starts application messaging on the receiver, and returns a list that fills with the topic of each message that
     * the receiver accepts.
     */
    private List<String> readApplicationMessages() throws InvalidDataException {
        introduce(sender, receiver);
        // The channel view can be null. It is needed only to send and to forward, and the receiver
        // has no neighbours to forward to.
        AppMessaging messaging = new AppMessaging(receiver, null, ofMinutes(15));
        List<String> topics = new ArrayList<>();
        messaging.addReader((author, message) -> topics.add(message.getTopic()));
        messaging.start();
        return topics;
    }

    private void sendApplicationMessage(String topic, Duration age, int copies) {
        Letter.Builder message = Letter.newBuilder()
                .setTopic(topic)
                .setSentMillis(sender.runtime().loop().now().minus(age).toEpochMilli());
        SignedStatements.sign(sender, Note.newBuilder().setLetter(message), (statement, signed) -> {
            for (int i = 0; i < copies; i++) {
                sender.sendRelay(peerOf(receiver), RelayMessage.newBuilder().setLetter(signed.bytes()), Lane.BULK);
            }
        });
    }

    @Test
    void copiesOfAnApplicationMessageAreReadOnceAndAnOldMessageNever() throws InvalidDataException {
        List<String> read = readApplicationMessages();
        sendApplicationMessage("repeated", Duration.ZERO, 3);
        sendApplicationMessage("old", ofMinutes(16), 1);
        settle();
        assertThat(read).containsExactly("repeated");
        assertThat(refused(receiver, Refusal.FORBIDDEN)).isEqualTo(1);
    }

    @Test
    void anAuthorThatSendsTooFastLosesTheExcess() throws InvalidDataException {
        List<String> read = readApplicationMessages();
        int perSecond = AppMessaging.BYTES_PER_SECOND / AppMessaging.LEAST_BYTES;
        for (int i = 0; i < 6 * perSecond; i++) {
            sendApplicationMessage("flood", Duration.ZERO, 1);
        }
        settle();
        assertThat(read).hasSizeBetween(4 * perSecond, 5 * perSecond);
        assertThat(refused(receiver, Refusal.OVERFLOW)).isEqualTo(6 * perSecond - read.size());
    }
}
