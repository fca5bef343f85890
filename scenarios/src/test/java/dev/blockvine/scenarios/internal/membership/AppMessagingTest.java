package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.SignedStatements;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.Letter;
import dev.blockvine.proto.internal.wire.Note;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.pull.internal.ItemSource;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.ScriptedMember;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import org.hyperledger.fabric.protos.gossip.Envelope;
import org.junit.jupiter.api.Test;

/** Tests how applications' messages and items spread among peers. */
class AppMessagingTest {
    private RealPeers net;
    private TestChannel channel;
    private final Map<TestPeer, List<String>> read = new HashMap<>();

    private void setUp(long seed, int first, int second) {
        net = new RealPeers(new SimNet(seed), 1);
        channel = net.addChannel("main", net.addOrg("org1", first), net.addOrg("org2", second));
    }

    private void start(TestPeer... late) {
        net.start(late);
        channel.awaitFullViews(ofMinutes(1));
        net.sim().run(ofSeconds(2));
        for (TestPeer peer : channel.peers()) {
            read.put(peer, new ArrayList<>());
            peer.on(channel)
                    .applications()
                    .messaging()
                    .addReader((author, appMessage) -> read.get(peer)
                            .add(author.org() + ": " + appMessage.getData().toStringUtf8()));
        }
    }

    private static Letter.Builder appMessage(String text) {
        return Letter.newBuilder().setTopic("news").setData(ByteString.copyFromUtf8(text));
    }

    private void post(TestPeer from, Letter.Builder appMessage) {
        from.on(channel).applications().messaging().post(appMessage.build(), () -> {}, why -> {
            throw new AssertionError(why);
        });
    }

    @Seeded
    void aGossipedMessageReachesEveryOtherMemberOnceAndADirectOneOnlyItsRecipient(long seed) {
        setUp(seed, 12, 3);
        start();
        TestPeer author = net.peers().get(5);
        TestPeer recipient = net.peers().get(14);
        post(author, appMessage("to all"));
        net.sim().run(ofSeconds(1));
        post(author, appMessage("to you").setRecipient(recipient.id().bytes()));
        net.sim().run(ofSeconds(1));
        assertThat(read.remove(author)).isEmpty();
        assertThat(read.remove(recipient)).containsExactly("org1: to all", "org1: to you");
        assertThat(read.values()).hasSize(13).allMatch(List.of("org1: to all")::equals);
    }

    @Test
    void aBurstIsPacedSoThatNoneIsLostAndTheQueueHasALimit() {
        setUp(1, 2, 1);
        start();
        List<String> refusals = new ArrayList<>();
        for (int i = 0; i < 2050; i++) {
            net.peers()
                    .get(0)
                    .on(channel)
                    .applications()
                    .messaging()
                    .post(appMessage("number " + i).build(), () -> {}, refusals::add);
        }
        net.sim().run(ofSeconds(10));
        assertThat(refusals).hasSize(2).allMatch(why -> why.startsWith("too many messages"));
        assertThat(read.get(net.peers().get(2))).hasSize(2048).doesNotHaveDuplicates();
    }

    @Test
    void forgedReplayedStaleMisaddressedAndFloodedMessagesAreDropped() {
        setUp(1, 3, 1);
        TestPeer victim = net.peers().get(0);
        ScriptedMember scripted = net.peers().get(2).startScriptedMember(channel);
        net.start(net.peers().get(2));
        net.sim().run(ofSeconds(15));
        List<String> got = new ArrayList<>();
        victim.on(channel)
                .applications()
                .messaging()
                .addReader((author, appMessage) -> got.add(appMessage.getData().toStringUtf8()));
        long now = Simulation.EPOCH.toEpochMilli();
        Consumer<Envelope> send =
                envelope -> scripted.sendRelay(victim, RelayMessage.newBuilder().setLetter(envelope.toByteString()));
        BiConsumer<Letter.Builder, Consumer<Envelope>> sign = (appMessage, next) -> SignedStatements.sign(
                scripted.links(),
                Note.newBuilder().setLetter(appMessage),
                (note, signed) -> next.accept(signed.envelope()));

        sign.accept(appMessage("twice").setSentMillis(now), send.andThen(send));
        sign.accept(appMessage("stale").setSentMillis(now - ofHours(1).toMillis()), send);
        sign.accept(
                appMessage("another's")
                        .setSentMillis(now)
                        .setRecipient(net.peers().get(1).id().bytes()),
                send);
        SignedStatements.sign(
                scripted.links(),
                Note.newBuilder().setLetter(appMessage("in another's name").setSentMillis(now)),
                (note, signed) -> send.accept(signed.envelope().toBuilder()
                        .setPayload(note.toBuilder()
                                .setAuthor(net.peers().get(1).id().bytes())
                                .build()
                                .toByteString())
                        .build()));
        net.sim().run(ofSeconds(1));
        assertThat(got).containsExactly("twice");
        assertThat(List.of(
                        victim.refused(Refusal.FORGED),
                        victim.refused(Refusal.FORBIDDEN),
                        victim.refused(Refusal.MALFORMED)))
                .containsOnly(1L);

        got.clear();
        IntStream.range(0, 1500).forEach(i -> sign.accept(appMessage("flood").setSentMillis(now), send));
        net.sim().run(ofSeconds(2));
        assertThat(got).hasSizeBetween(1000, 1100);
        assertThat(victim.refused(Refusal.OVERFLOW)).isEqualTo(1500 - got.size());
    }

    @Test
    void aPeerThatStaysWithinItsOrganisationIsNotHeardOutsideIt() {
        setUp(1, 3, 2);
        TestPeer hidden = net.peers().get(2);
        hidden.keepPrivate();
        net.start();
        net.sim().run(ofSeconds(15));
        Set<String> reached = new TreeSet<>();
        net.sim().links().observe(sent -> {
            if (sent.message().toStringUtf8().contains("a secret")) {
                reached.add(sent.to().name());
            }
        });
        post(hidden, appMessage("a secret"));
        net.sim().run(ofSeconds(1));
        assertThat(reached).containsExactly("peer0.org1", "peer1.org1");
    }

    /** An item source in which an item's content is its ID, repeated ten times. */
    private static class RepeatedIdItems implements ItemSource {
        final Map<String, ByteString> items = new TreeMap<>();

        static ByteString contentOf(String id) {
            return ByteString.copyFromUtf8(id.repeat(10));
        }

        @Override
        public Collection<String> ids() {
            return items.keySet();
        }

        @Override
        public boolean wants(String id) {
            return !items.containsKey(id) && !id.equals("unwanted");
        }

        @Override
        public Optional<ByteString> get(String id) {
            return Optional.ofNullable(items.get(id));
        }

        @Override
        public boolean put(String id, ByteString content, Peer from) {
            return content.equals(contentOf(id)) && items.put(id, content) == null;
        }
    }

    @Seeded
    void itemsReachAllWhoShareTheirTypeDespiteAHostilePeerAndAStoreThatThrows(long seed) throws InvalidDataException {
        setUp(seed, 5, 2);
        TestPeer late = net.peers().get(6);
        start(late);
        RepeatedIdItems origin = new RepeatedIdItems();
        RepeatedIdItems attacker = new RepeatedIdItems();
        RepeatedIdItems middle = new RepeatedIdItems();
        for (int i = 0; i < 600; i++) {
            origin.items.put("item " + i, RepeatedIdItems.contentOf("item " + i));
            attacker.items.put("item " + i, ByteString.copyFromUtf8("false"));
        }
        origin.items.put("unwanted", RepeatedIdItems.contentOf("unwanted"));
        share(1, attacker);
        share(2, middle);
        share(3, new RepeatedIdItems() {
            @Override
            public boolean wants(String id) {
                throw new AssertionError("broken");
            }
        });
        net.sim()
                .runUntil("a false item", ofMinutes(1), () -> net.peers().get(2).refused(Refusal.FORGED) > 0);
        share(0, origin);
        net.sim().runUntil("all items", ofMinutes(2), () -> middle.items.size() == 600);
        assertThat(net.peers().get(3).on(channel).status().getWarningsList())
                .containsExactly("the store of notes items failed: java.lang.AssertionError: broken");

        net.peers().get(0).crash();
        late.start();
        RepeatedIdItems last = new RepeatedIdItems();
        share(6, last);
        net.sim().runUntil("all items on a late node", ofMinutes(2), () -> last.items.size() == 600);
        assertThat(last.items).isEqualTo(middle.items).doesNotContainKey("unwanted");
        assertThatThrownBy(() -> share(6, last)).hasMessageContaining("each type once");
    }

    private void share(int peer, ItemSource itemSource) throws InvalidDataException {
        net.peers().get(peer).on(channel).applications().items().add("notes", itemSource);
    }
}
