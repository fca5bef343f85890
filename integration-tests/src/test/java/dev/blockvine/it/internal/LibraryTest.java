package dev.blockvine.it.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.tuple;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.Block;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.BlockvineException;
import dev.blockvine.node.Channel;
import dev.blockvine.node.ChannelEvent;
import dev.blockvine.node.ItemStore;
import dev.blockvine.node.Member;
import dev.blockvine.node.Message;
import dev.blockvine.node.NodeBuilder;
import dev.blockvine.node.Receipt;
import dev.blockvine.node.Transaction;
import dev.blockvine.node.common.internal.settings.NodeFile;
import dev.blockvine.proto.internal.DataForm;
import dev.blockvine.runtime.internal.live.LiveRuntime;
import dev.blockvine.testkit.LocalNetwork;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.common.HeaderType;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Tests the library as a program uses it, on real threads and sockets. */
@Timeout(value = 90, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class LibraryTest {
    @TempDir
    Path folder;

    private LocalNetwork network;
    private final List<Blockvine> nodes = new ArrayList<>();

    @BeforeEach
    void startOrdering() throws IOException {
        network = LocalNetwork.start(folder.resolve("a network"), 2, 1);
    }

    @AfterEach
    void stop() {
        nodes.forEach(Blockvine::close);
        network.close();
    }

    private Blockvine start(NodeBuilder builder) {
        nodes.add(builder.start());
        return nodes.get(nodes.size() - 1);
    }

    private Channel join(String peer) {
        return start(network.peer(peer)).join(network.genesis()).join();
    }

    private static byte[] bytes(String text) {
        return text.getBytes(UTF_8);
    }

    private static void eventually(org.awaitility.core.ThrowingRunnable check) {
        await().atMost(ofSeconds(60)).pollDelay(Duration.ZERO).untilAsserted(check);
    }

    @Test
    void receiptsNameTheirPlacesAndASubscriberGetsOnlyWhatItAsksFor() {
        Channel writer = join("peer0.org1");
        Channel reader = join("peer0.org2");
        Inbox<Block> early = new Inbox<Block>(2).from(reader.blocks(0));
        Inbox<Block> ahead = Inbox.of(reader.blocks(5));
        List<CompletableFuture<Receipt>> open = IntStream.range(0, 600)
                .mapToObj(i -> writer.submit(bytes("number " + i)))
                .toList();
        List<Receipt> receipts = open.stream().map(CompletableFuture::join).toList();
        long height = writer.status().height();
        eventually(() -> assertThat(ahead.items).hasSize((int) height - 5));
        assertThat(early.items).extracting(Block::number).containsExactly(0L, 1L);

        early.subscription.join().request(Long.MAX_VALUE);
        eventually(() -> assertThat(early.items)
                .extracting(Block::number)
                .isEqualTo(LongStream.range(0, height).boxed().toList()));
        assertThat(early.items.get(0).isConfig()).isTrue();
        for (int i = 0; i < receipts.size(); i++) {
            Transaction found = early.items
                    .get((int) receipts.get(i).blockNumber())
                    .transactions()
                    .get(receipts.get(i).index());
            assertThat(List.of(found.id(), new String(found.data(), UTF_8), found.mspId()))
                    .containsExactly(receipts.get(i).transactionId(), "number " + i, "Org1MSP");
        }
    }

    @Test
    void anyDataIsSubmittedAsAMessageAndEveryFormIsReadBack() throws Exception {
        Channel channel = join("peer0.org1");
        Inbox<Block> blocks = Inbox.of(channel.blocks(0));
        NodeFile file = NetworkFolder.open(folder.resolve("a network")).read("peer0.org1");
        SigningIdentity user = NetworkFolder.userOf(file, file.trust());
        record Sent(CompletableFuture<Receipt> receipt, ByteString data, boolean isOwn) {}
        List<Sent> sent = new ArrayList<>();
        try (LiveRuntime client = new LiveRuntime("client", null)) {
            for (ByteString data : AwkwardData.all()) {
                sent.add(new Sent(channel.submit(data.toByteArray()), data, true));
                for (EnvelopeDraft draft : List.of(
                        EnvelopeDraft.transaction(user, DataForm.WRAPPED, channel.name(), data, client),
                        EnvelopeDraft.of(user, HeaderType.ENDORSER_TRANSACTION, channel.name(), data, client))) {
                    sent.add(new Sent(channel.submitSigned(draft.sign().toByteArray()), data, false));
                }
            }
        }
        for (Sent entry : sent) {
            Receipt receipt = entry.receipt().join();
            eventually(() -> assertThat(blocks.items).hasSizeGreaterThan((int) receipt.blockNumber()));
            Transaction found =
                    blocks.items.get((int) receipt.blockNumber()).transactions().get(receipt.index());
            assertThat(found.id()).isEqualTo(receipt.transactionId());
            assertThat(ByteString.copyFrom(found.data())).isEqualTo(entry.data());
            if (entry.isOwn()) {
                // The data has to be the payload of a MESSAGE envelope. Fabric peers do not parse that type, and
                // earlier releases give the payload's data to the application unchanged.
                var parsed = dev.blockvine.proto.internal.ParsedEnvelope.parse(ByteString.copyFrom(found.envelope()));
                assertThat(parsed.header().getType()).isEqualTo(HeaderType.MESSAGE_VALUE);
                assertThat(parsed.data()).isEqualTo(entry.data());
            }
        }
    }

    @Test
    void aSubscriberThatThrowsStallsOrFallsBehindHarmsOnlyItself() {
        Channel channel = join("peer0.org1");
        CountDownLatch never = new CountDownLatch(1);
        CompletableFuture<Boolean> interrupted = new CompletableFuture<>();
        Inbox<Block> throwing = new Inbox<Block>(9) {
            @Override
            public void onNext(Block block) {
                throw new AssertionError("it broke");
            }
        }.from(channel.blocks(0));
        for (int i = 0; i < 20; i++) {
            new Inbox<Block>(9) {
                @Override
                public void onNext(Block block) {
                    assertThatThrownBy(never::await).isInstanceOf(InterruptedException.class);
                    interrupted.complete(true);
                }
            }.from(channel.blocks(0));
        }
        Inbox<Block> wrong = new Inbox<Block>(0).from(channel.blocks(0));
        wrong.subscription.join().request(0);
        Inbox<Block> good = Inbox.of(channel.blocks(1));

        // Code that is chained to a future may block too, even on another call to the node.
        assertThat(channel.submit(bytes("a"))
                        .thenApply(first -> channel.submit(bytes("b")).join().blockNumber())
                        .join())
                .isEqualTo(2);
        eventually(() -> assertThat(good.items).hasSize(2));
        assertThat(throwing.end.join()).isEqualTo("it broke");
        assertThat(wrong.end.join()).contains("at least 1");
        nodes.get(0).close();
        assertThat(interrupted.join()).isTrue();
        assertThat(good.end.join()).isEqualTo("complete");
    }

    @Test
    void membersHearOfEachOtherExchangeMessagesAndItemsAndSeeALeaderLeave() {
        Channel first = join("peer0.org1");
        eventually(() -> assertThat(first.status().isLeading()).isTrue());
        Channel second = join("peer1.org1");
        Member leader = nodes.get(0).status().self();
        Member follower = nodes.get(1).status().self();
        Inbox<ChannelEvent> events = Inbox.of(second.events());
        eventually(() -> assertThat(events.items)
                .contains(
                        new ChannelEvent.MemberJoined(leader),
                        new ChannelEvent.LeaderChanged(Optional.of(leader), false)));
        eventually(() -> assertThat(first.status().members()).containsOnlyKeys(follower));

        Inbox<Message> news = Inbox.of(second.messages("news"));
        Inbox<Message> asleep = new Inbox<Message>(0).from(second.messages("bulk"));
        first.send(follower, "news", bytes("to you")).join();
        eventually(() -> assertThat(news.items).hasSize(1));
        first.gossip("news", bytes("to all")).join();
        IntStream.range(0, 65)
                .forEach(i -> first.gossip("bulk", new byte[128 << 10]).join());
        assertThat(asleep.end.join()).contains("too far behind");
        assertThat(news.items)
                .extracting(Message::from, message -> new String(message.data(), UTF_8), Message::isDirect)
                .containsExactly(tuple(leader, "to you", true), tuple(leader, "to all", false));

        Map<String, byte[]> copied = new ConcurrentHashMap<>();
        first.share("notes", storeOver(new ConcurrentHashMap<>(Map.of("one", bytes("1")))))
                .join();
        second.share("notes", storeOver(copied)).join();
        eventually(() -> assertThat(copied.get("one")).isEqualTo(bytes("1")));

        Inbox<Block> blocks = Inbox.of(first.blocks(1));
        nodes.get(0).leave("mychannel").join();
        assertThat(blocks.end.join()).isEqualTo("complete");
        assertThat(nodes.get(0).channel("mychannel")).isEmpty();
        assertThatThrownBy(first.submit(bytes("late"))::join)
                .hasMessageEndingWith("This node has left channel mychannel");
        eventually(() -> assertThat(events.items)
                .contains(
                        new ChannelEvent.MemberLeft(leader),
                        new ChannelEvent.LeaderChanged(Optional.of(follower), true)));
        assertThatThrownBy(second.send(leader, "news", bytes("x"))::join).hasMessageContaining("not on the channel");

        long number = second.submit(bytes("meanwhile")).join().blockNumber();
        Channel again = nodes.get(0).join(network.genesis()).join();
        assertThat(nodes.get(0).join(network.genesis()).join()).isSameAs(again);
        eventually(() -> assertThat(again.status().height()).isEqualTo(number + 1));
    }

    private static ItemStore storeOver(Map<String, byte[]> items) {
        return new ItemStore() {
            @Override
            public Collection<String> ids() {
                return items.keySet();
            }

            @Override
            public Optional<byte[]> get(String id) {
                return Optional.ofNullable(items.get(id));
            }

            @Override
            public boolean wants(String id) {
                return !items.containsKey(id);
            }

            @Override
            public boolean put(String id, byte[] item, Member from) {
                return items.put(id, item) == null;
            }
        };
    }

    @Test
    void closingEndsEveryThreadAndFutureFreesThePortAndMayBeRepeatedOrDoneByASubscriber() {
        Channel other = join("peer1.org1");
        Set<Thread> before = Thread.getAllStackTraces().keySet();
        for (boolean fromInside : List.of(false, true)) {
            Blockvine node = start(network.peer("peer0.org1"));
            Channel channel = node.join(network.genesis()).join();
            channel.submit(bytes("one")).join();
            CompletableFuture<Receipt> open = channel.submit(bytes("two"));
            if (fromInside) {
                CompletableFuture<Boolean> closed = new CompletableFuture<>();
                new Inbox<Block>(1) {
                    @Override
                    public void onNext(Block block) {
                        node.close();
                        closed.complete(Thread.interrupted());
                    }
                }.from(channel.blocks(0));
                assertThat(closed.join()).isFalse();
            } else {
                node.close();
                assertThat(Thread.getAllStackTraces().keySet())
                        .noneMatch(thread -> thread.getName().startsWith("peer0.org1"));
            }
            node.close();
            assertThat(open).isDone();
            assertThatThrownBy(node::status)
                    .isInstanceOf(BlockvineException.class)
                    .hasMessage("The node has been closed");
            assertThat(node.join(network.genesis())).isCompletedExceptionally();
            assertThat(Inbox.of(channel.blocks(0)).end.join()).isEqualTo("complete");
        }
        assertThat(other.submit(bytes("three")).join().blockNumber()).isGreaterThan(2);
        // Netty keeps one global thread for the whole JVM, and that thread ends only a second after its last task.
        eventually(() -> assertThat(Thread.getAllStackTraces().keySet())
                .filteredOn(thread -> !before.contains(thread))
                .extracting(Thread::getName)
                .allMatch(name -> name.matches("(peer1.org1|orderer|127.0.0.1|awaitility).*")));
    }

    @Test
    void mistakesAreNamedWithTheirRemedies() throws IOException {
        assertThatThrownBy(Blockvine.builder()::start)
                .isInstanceOf(BlockvineException.class)
                .hasMessageStartingWith("peer.listenAddress is not set. Give the builder");
        assertThatThrownBy(network.peer("peer0.org1").set("blockvine.memory.blockBuffer", "lots")::start)
                .hasMessageContaining("cannot be \"lots\" (the builder)");
        assertThatThrownBy(network.peer("peer0.org1").set("blockvine.relay.enable", "true")::start)
                .hasMessageContaining("is not a setting");

        Blockvine node = start(Blockvine.builder().settings(network.settings("peer0.org1")));
        assertThatThrownBy(network.peer("peer0.org1")::start)
                .isInstanceOf(BlockvineException.class)
                .hasMessageContaining("Cannot listen on");
        assertThatThrownBy(node.join(bytes("nonsense"))::join).hasMessageContaining("Give block 0");
        Channel channel = node.join(network.genesis()).join();
        assertThatThrownBy(channel.submit(bytes("as a peer"))::join)
                .hasMessageContaining("/Channel/Writers")
                .hasMessageContaining("submitAs");
        assertThatThrownBy(channel.submitSigned(bytes("nonsense"))::join).hasMessageContaining("does not parse");
        assertThatThrownBy(() -> channel.messages("two words")).isInstanceOf(IllegalArgumentException.class);

        Blockvine intruder = start(network.peer("peer1.org1")
                .dataFolder(network.settings("peer0.org1").resolveSibling("data")));
        assertThatThrownBy(intruder.join(network.genesis())::join).hasMessageContaining("in use by another node");
        node.close();
        try (LocalNetwork another = LocalNetwork.start(folder.resolve("another"), 1)) {
            assertThatThrownBy(intruder.join(another.genesis())::join)
                    .hasMessageContaining("with another genesis block");
        }
        Channel taken = intruder.join(network.genesis()).join();
        assertThatThrownBy(taken.submit(new byte[11 << 20])::join).hasMessageContaining("ordering answers");
        assertThat(taken.submit(bytes("fine")).join().blockNumber()).isEqualTo(1);
    }
}
