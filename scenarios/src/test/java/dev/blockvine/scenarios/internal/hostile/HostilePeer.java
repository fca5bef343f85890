package dev.blockvine.scenarios.internal.hostile;

import static dev.blockvine.testkit.internal.CarriedBlocks.parse;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnknownFieldSet;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.SignedStatements;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.Wire;
import dev.blockvine.proto.internal.wire.Digest;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.SnapshotAnswer;
import dev.blockvine.proto.internal.wire.SnapshotSummary;
import dev.blockvine.proto.internal.wire.StateClaim;
import dev.blockvine.proto.internal.wire.Subscribe;
import dev.blockvine.proto.internal.wire.Topic;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.SimulatedLinks.Sent;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.testkit.internal.CarriedBlocks;
import dev.blockvine.testkit.internal.HostileWire;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.random.RandomGenerator;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.LeadershipMessage;
import org.hyperledger.fabric.protos.gossip.SecretEnvelope;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.hyperledger.fabric.protos.orderer.DeliverResponse;

/**
 * Adds attacks to a real peer, using the private keys of that peer and of its accomplices. An attack lasts for the rest
 * of the run.
 */
final class HostilePeer {
    private static final int JUNK_BYTES = 300_000;
    private static final ByteString FALSE_STATE = ChainDigest.snapshotOf(1, 666);

    private final TestPeer peer;
    private final TestChannel channel;
    private final Simulation sim;
    private final RandomGenerator random;

    HostilePeer(TestPeer peer, TestChannel channel, Simulation sim) {
        this.peer = peer;
        this.channel = channel;
        this.sim = sim;
        this.random = sim.random();
    }

    static UnknownFieldSet padding(int bytes) {
        return UnknownFieldSet.newBuilder()
                .addField(
                        9999,
                        UnknownFieldSet.Field.newBuilder()
                                .addLengthDelimited(ByteString.copyFrom(new byte[bytes]))
                                .build())
                .build();
    }

    void withholdBlocks() {
        peer.host().meddle(sent -> CarriedBlocks.areIn(sent) ? List.of() : List.of(sent.message()));
    }

    /** Drops the peer's outgoing relay messages that match {@code kind}. */
    void suppress(Predicate<RelayMessage> kind) {
        peer.host()
                .meddle(sent -> sent.method().equals(Methods.RELAY)
                                && parse(RelayMessage.parser(), sent)
                                        .filter(kind)
                                        .isPresent()
                        ? List.of()
                        : List.of(sent.message()));
    }

    /** Answers each Deliver call with one large message that is not a block, sent at {@code bitsPerSecond}. */
    void answerWithJunk(long bitsPerSecond) {
        ByteString junk = Wire.field(DeliverResponse.BLOCK_FIELD_NUMBER, ByteString.copyFrom(new byte[JUNK_BYTES]));
        Predicate<Sent> isAnswer = sent -> sent.method().equals(Methods.ORDERER_DELIVER)
                && parse(DeliverResponse.parser(), sent)
                        .filter(DeliverResponse::hasStatus)
                        .isPresent();
        peer.host().meddle(sent -> List.of(isAnswer.test(sent) ? junk : sent.message()));
        peer.host()
                .pace(sent -> sent.message().size() == junk.size()
                        ? new Host.Pace(Duration.ZERO, bitsPerSecond)
                        : Host.Pace.FULL);
    }

    /**
     * Makes the peer always announce a height one above the victim's. Whenever the victim gets a block, it seems to
     * have caught up with the last announcement, and the next announcement is one higher again.
     */
    void claimJustAheadOf(TestPeer victim) {
        peer.host()
                .meddle(HostileWire.claim(
                        () -> victim.isRunning() && victim.hasJoined(channel) ? victim.height(channel) + 1 : 1,
                        peer.signer()));
    }

    void claimAhead(long blocks) {
        peer.host().meddle(HostileWire.claim(() -> Math.max(1, channel.height() + blocks), peer.signer()));
    }

    /**
     * Forwards alive messages with a tampered secret envelope, which is the separately signed part that holds the
     * sender's internal address. If {@code swaps} is true, that part is replaced by a copy of the message itself.
     * Otherwise it is removed.
     */
    void tamperWithSecrets(boolean swaps) {
        UnaryOperator<ByteString> change = bytes -> parse(Envelope.parser(), bytes)
                .map(envelope -> swaps
                        ? envelope.toBuilder()
                                .setSecretEnvelope(SecretEnvelope.newBuilder()
                                        .setPayload(envelope.getPayload())
                                        .setSignature(envelope.getSignature()))
                        : envelope.toBuilder().clearSecretEnvelope())
                .map(envelope -> envelope.build().toByteString())
                .orElse(bytes);
        // Each message is forwarded at once, so that it arrives before the honest copies.
        sim.links().observe(sent -> {
            if (sent.to().equals(peer.host()) && sent.method().equals(Methods.RELAY)) {
                parse(RelayMessage.parser(), sent)
                        .filter(message -> message.getTold().getTopic() == Topic.TOPIC_ALIVE)
                        .ifPresent(message -> message.getTold()
                                .getEnvelopesList()
                                .forEach(envelope -> sim.after(
                                        Duration.ofMillis(2),
                                        () -> toEveryone(to -> links().gossip()
                                                .classic()
                                                .send(to.id(), change.apply(envelope), Lane.CONTROL)))));
            }
        });
    }

    /** Leaves the newest config blocks out of the list that the peer sends to a joining node. */
    void hideConfigs(int count) {
        changeAnswers(answer -> answer.toBuilder()
                .clearConfigs()
                .addAllConfigs(answer.getConfigsList().subList(0, Math.max(0, answer.getConfigsCount() - count)))
                .build());
    }

    /** Offers a joining node a false state for the peer's newest block, signed by {@code signers}. */
    void offerFalseState(List<SigningIdentity> signers) {
        changeAnswers(answer -> {
            if (answer.getRefusal().contains("chunk")) {
                return SnapshotAnswer.newBuilder().setData(FALSE_STATE).build();
            }
            if (!answer.hasSummary()) {
                return answer;
            }
            long number = peer.height(channel) - 1;
            ByteString hashes = Hashes.sha256(FALSE_STATE);
            StateClaim claim = falseClaim(number)
                    .setStateHash(Hashes.sha256(
                            ByteString.copyFrom(ByteBuffer.allocate(8)
                                    .putLong(FALSE_STATE.size())
                                    .flip()),
                            hashes))
                    .build();
            SnapshotAnswer.Builder offer = SnapshotAnswer.newBuilder()
                    .setSummary(SnapshotSummary.newBuilder()
                            .setClaim(claim)
                            .setBytes(FALSE_STATE.size())
                            .setChunkHashes(hashes));
            for (SigningIdentity signer : signers) {
                ByteString note = Note.newBuilder()
                        .setChannel(ByteString.copyFromUtf8(channel.name()))
                        .setAuthor(PkiId.of(signer.identity()).bytes())
                        .setClaim(claim)
                        .build()
                        .toByteString();
                offer.getProofBuilder()
                        .addSignaturesBuilder()
                        .setIdentity(signer.identity().bytes())
                        .setPayload(note)
                        .setSignature(signer.sign(note));
            }
            return offer.build();
        });
    }

    /** Signs a false state for each checkpoint's block. All hostile peers sign the same false state. */
    void claimFalseStates() {
        every(Duration.ofSeconds(2), () -> {
            long number = (channel.height() - 1) / ChainDigest.INTERVAL * ChainDigest.INTERVAL;
            if (number > 0) {
                peer.on(channel)
                        .applications()
                        .claims()
                        .publish(falseClaim(number)
                                .setStateHash(Hashes.sha256(FALSE_STATE))
                                .build());
            }
        });
    }

    /**
     * Keeps sending false digests, which are the lists by which peers tell each other which signed statements they
     * hold. The digests list identities of peers that do not exist, and alive messages of real peers with versions that
     * will never exist. This peer never supplies any of them.
     */
    void listMadeUp(int subjects, Duration interval) {
        Digest.Builder digest = Digest.newBuilder();
        random.longs(subjects)
                .forEach(key -> digest.addSubjects(key).addIncarnations(1).addSequences(1));
        every(interval, () -> {
            Digest.Builder real = Digest.newBuilder();
            toEveryone(member -> real.addSubjects(member.id().key())
                    .addIncarnations(Long.MAX_VALUE)
                    .addSequences(1));
            toEveryone(to -> {
                for (Digest.Builder ofNode :
                        List.of(digest.setTopic(Topic.TOPIC_IDENTITY), real.setTopic(Topic.TOPIC_ALIVE))) {
                    links().gossip()
                            .relay()
                            .send(
                                    to.id(),
                                    RelayMessage.newBuilder()
                                            .setDigest(ofNode)
                                            .build()
                                            .toByteString(),
                                    Lane.CONTROL);
                }
                links().tell(to, RelayMessage.newBuilder().setDigest(real.setTopic(Topic.TOPIC_STATE_INFO)));
                links().tell(to, RelayMessage.newBuilder().setDigest(real.setTopic(Topic.TOPIC_BALLOT)));
            });
        });
    }

    /**
     * Sends StateInfo messages of nodes that do not exist. A recipient keeps each such message while it waits for the
     * signer's identity.
     */
    void sendUnknownStateInfo(int bytesEach, Duration interval) {
        every(interval, () -> {
            PkiId id = new PkiId(Randoms.bytes(32, random));
            ByteString message = stateInfo(id, bytesEach);
            toEveryone(to -> links().send(to, message, Lane.CONTROL));
        });
    }

    /** Keeps signing and sending newer StateInfo messages of the given size. */
    void padOwnStateInfo(int bytes, Duration interval) {
        every(interval, () -> {
            ByteString message = stateInfo(peer.id(), bytes);
            toEveryone(to -> links().send(to, message, Lane.CONTROL));
        });
    }

    void sendAppMessages(Letter.Builder appMessage, Duration interval, TestPeer to) {
        every(
                interval,
                () -> SignedStatements.sign(
                        links(),
                        Note.newBuilder()
                                .setLetter(appMessage
                                        .setTopic("t")
                                        .setSentMillis(
                                                links().runtime().loop().now().toEpochMilli())),
                        (note, signed) -> toEveryone(member -> {
                            if (member.id().equals(to.id())) {
                                links().sendRelay(
                                                member,
                                                RelayMessage.newBuilder().setLetter(signed.bytes()),
                                                Lane.BULK);
                            }
                        })));
    }

    /**
     * Subscribes as a relay child to every stripe (one of the parts into which large blocks are split) at the peers of
     * its organisation, to use up their room for children.
     */
    void subscribeToEveryStripe() {
        every(
                Duration.ofSeconds(10),
                () -> toEveryone(to -> links().tell(
                                to,
                                RelayMessage.newBuilder()
                                        .setSubscribe(Subscribe.newBuilder()
                                                .setStripes(0xff)
                                                .setInsists(true)
                                                .setHeight(1L << 40)))));
    }

    /** Keeps proposing itself as leader, or keeps declaring itself leader, whatever the real node does. */
    void vote(boolean declares) {
        every(Duration.ofMillis(700), () -> {
            LeadershipMessage.Builder ballot = LeadershipMessage.newBuilder()
                    .setPkiId(peer.id().bytes())
                    .setTimestamp(links().gossip().timestamps().next())
                    .setIsDeclaration(declares);
            ByteString message = signed(links().message().setLeadershipMsg(ballot));
            peer.on(channel).view().orgPeers().forEach(to -> links().send(to.peer(), message, Lane.CONTROL));
        });
    }

    /** Drops the real node's leadership declarations, so that no peer follows it. */
    void neverDeclare() {
        peer.host()
                .meddle(sent -> sent.method().equals(Methods.GOSSIP)
                                && parse(Envelope.parser(), sent)
                                        .flatMap(envelope -> parse(GossipMessage.parser(), envelope.getPayload()))
                                        .filter(message ->
                                                message.getLeadershipMsg().getIsDeclaration())
                                        .isPresent()
                        ? List.of()
                        : List.of(sent.message()));
    }

    /** Offers application items to other peers, and never sends an item that they ask for. */
    void withholdItems() {
        suppress(message -> parse(Envelope.parser(), message.getItemPull().getEnvelope())
                .flatMap(envelope -> parse(GossipMessage.parser(), envelope.getPayload()))
                .filter(GossipMessage::hasDataUpdate)
                .isPresent());
    }

    Host host() {
        return peer.host();
    }

    private ByteString stateInfo(PkiId id, int bytes) {
        StateInfo.Builder info = StateInfo.newBuilder()
                .setPkiId(id.bytes())
                .setChannelMAC(id.channelMac(channel.name()))
                .setTimestamp(links().gossip().timestamps().next())
                .setUnknownFields(padding(bytes));
        info.getPropertiesBuilder().setLedgerHeight(peer.height(channel));
        return signed(GossipMessage.newBuilder().setStateInfo(info));
    }

    private ByteString signed(GossipMessage.Builder message) {
        return SignedMessage.sign(Tags.tagged(message).build(), peer.signer()).bytes();
    }

    private StateClaim.Builder falseClaim(long number) {
        return StateClaim.newBuilder()
                .setApplication(ChainDigest.NAME)
                .setNumber(number)
                .setBlockHash(channel.chain().block(number).hash());
    }

    private void changeAnswers(UnaryOperator<SnapshotAnswer> change) {
        peer.host()
                .meddle(sent -> List.of(
                        !sent.method().equals(Methods.SNAPSHOTS)
                                ? sent.message()
                                : parse(SnapshotAnswer.parser(), sent)
                                        .map(answer -> change.apply(answer).toByteString())
                                        .orElse(sent.message())));
    }

    private ChannelLinks links() {
        return peer.on(channel).links();
    }

    private void toEveryone(Consumer<Peer> action) {
        if (peer.isRunning() && peer.hasJoined(channel)) {
            peer.on(channel).view().members().stream()
                    .map(ChannelView.Entry::peer)
                    .forEach(action);
        }
    }

    private void every(Duration interval, Runnable action) {
        sim.after(interval, () -> {
            if (peer.isRunning() && peer.hasJoined(channel)) {
                action.run();
            }
            every(interval, action);
        });
    }
}
