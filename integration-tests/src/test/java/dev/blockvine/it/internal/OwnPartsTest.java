package dev.blockvine.it.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.awaitility.Awaitility.await;

import com.codahale.metrics.MetricRegistry;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.localnet.internal.NetworkFolder;
import dev.blockvine.node.Application;
import dev.blockvine.node.Block;
import dev.blockvine.node.BlockSource;
import dev.blockvine.node.BlockStore;
import dev.blockvine.node.Blockvine;
import dev.blockvine.node.Channel;
import dev.blockvine.node.ChannelEvent;
import dev.blockvine.node.CheckpointPolicy;
import dev.blockvine.node.Codec;
import dev.blockvine.node.Member;
import dev.blockvine.node.Message;
import dev.blockvine.node.NodeBuilder;
import dev.blockvine.node.Receipt;
import dev.blockvine.node.Replica;
import dev.blockvine.node.Replication;
import dev.blockvine.node.Signer;
import dev.blockvine.node.Transaction;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.testkit.LocalNetwork;
import dev.blockvine.trust.internal.files.KeyFiles;
import io.grpc.Server;
import io.grpc.netty.shaded.io.grpc.netty.GrpcSslContexts;
import io.grpc.netty.shaded.io.grpc.netty.NettyServerBuilder;
import io.grpc.netty.shaded.io.netty.handler.ssl.ClientAuth;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.Signature;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

/** Tests a node that runs with its user's own block store, signer, block source, metric registry and gRPC server. */
@Timeout(value = 90, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class OwnPartsTest {
    @TempDir
    Path folder;

    private LocalNetwork network;

    private static final class MapStore implements BlockStore {
        final ConcurrentSkipListMap<Long, byte[]> blocks = new ConcurrentSkipListMap<>();
        volatile boolean failing;

        @Override
        public long first() {
            return blocks.isEmpty() ? 0 : blocks.firstKey();
        }

        @Override
        public long height() {
            return blocks.isEmpty() ? 0 : blocks.lastKey() + 1;
        }

        @Override
        public void append(List<Block> more) {
            for (Block block : more) {
                if (failing) {
                    throw new IllegalStateException("the database is down");
                }
                assertThat(blocks.put(block.number(), block.bytes())).isNull();
            }
        }

        @Override
        public byte[] read(long number) {
            return blocks.get(number);
        }

        @Override
        public void pruneBelow(long number) {
            blocks.headMap(number).clear();
        }
    }

    /** An application whose state is the data of all transactions, joined. */
    private static final class Joiner implements Application<String>, Codec<String> {
        @Override
        public String initialState() {
            return "";
        }

        @Override
        public String apply(String state, Transaction transaction) {
            return state + new String(transaction.data(), UTF_8);
        }

        @Override
        public void write(String state, OutputStream out) throws IOException {
            out.write(state.getBytes(UTF_8));
        }

        @Override
        public String read(InputStream in) throws IOException {
            return new String(in.readAllBytes(), UTF_8);
        }
    }

    @BeforeEach
    void startOrdering() throws IOException {
        network = LocalNetwork.start(folder, 3);
    }

    @AfterEach
    void stop() {
        network.close();
    }

    private Path crypto(int peer) {
        return folder.resolve("crypto/peerOrganizations/org1.example.com/peers/peer" + peer + ".org1.example.com");
    }

    private Endpoint address(int peer) {
        return NetworkFolder.open(folder).read("peer" + peer + ".org1").address();
    }

    private static long submit(Channel channel, String data) {
        return channel.submit(data.getBytes(UTF_8)).join().blockNumber();
    }

    @Test
    void aUsersStoreIsPrunedServesANewcomerAndBeginsAtACheckpointItself() {
        Replication<String> joiner = Replication.of("joiner", new Joiner(), new Joiner())
                .withInterval(3)
                .withCheckpoints(CheckpointPolicy.tolerating(1))
                .withPruning();
        List<MapStore> stores = List.of(new MapStore(), new MapStore(), new MapStore());
        IntFunction<Blockvine> start = i -> network.peer("peer" + i + ".org1")
                .blockStore(name -> stores.get(i))
                .start();
        try (Blockvine first = start.apply(0);
                Blockvine second = start.apply(1)) {
            Replica<String> replica = first.join(network.genesis(), joiner).join();
            second.join(network.genesis(), joiner).join();
            Inbox<ChannelEvent> events = Inbox.of(replica.channel().events());
            for (char letter = 'a'; letter <= 'j'; letter++) {
                long number = submit(replica.channel(), String.valueOf(letter));
                await().atMost(ofSeconds(30))
                        .until(() -> replica.channel().status().checkpoint().orElse(0) == number / 3 * 3);
            }
            await().untilAsserted(
                            () -> assertThat(stores.get(0).blocks.keySet()).containsExactly(6L, 7L, 8L, 9L, 10L));
            assertThat(events.items)
                    .filteredOn(ChannelEvent.CheckpointReached.class::isInstance)
                    .hasSize(3);
            assertThatThrownBy(replica.query(state -> state.charAt(99))::join)
                    .hasCauseInstanceOf(IndexOutOfBoundsException.class);

            for (int run = 0; run < 2; run++) {
                try (Blockvine third = start.apply(2)) {
                    Replica<String> late = third.join(network.genesis(), joiner.withJoinFromCheckpoint(ofMinutes(1)))
                            .join();
                    assertThat(late.queryAfter(10, state -> state).join()).isEqualTo("abcdefghij");
                    assertThat(stores.get(2).blocks.keySet()).containsExactly(9L, 10L);
                    Inbox<Block> all = Inbox.of(late.channel().blocks(0));
                    await().atMost(ofSeconds(30))
                            .untilAsserted(() -> assertThat(all.items).hasSize(11));
                }
            }

            stores.get(0).failing = true;
            CompletableFuture<Receipt> held = replica.channel().submit(new byte[1]);
            await().untilAsserted(() ->
                    assertThat(replica.channel().status().halted().orElse("")).contains("the database is down"));
            assertThat(held).isNotDone();
            stores.get(0).failing = false;
            assertThat(held.join().blockNumber()).isEqualTo(11);
        }
    }

    /**
     * Takes a peer's private key out of its MSP folder, and returns a signer that holds the key. The signer uses the
     * JDK, so half of its ECDSA signatures have the high S value that Fabric refuses and the node must convert.
     */
    private Signer hardwareKey(int peer, AtomicBoolean unplugged) throws IOException {
        Path file = crypto(peer).resolve("msp/keystore/priv_sk");
        PrivateKey key = KeyFiles.privateKey(
                file,
                "the key",
                KeyFiles.certificates(
                                crypto(peer).resolve("msp/signcerts/peer" + peer + ".org1.example.com-cert.pem"), "it")
                        .get(0));
        Files.delete(file);
        return message -> {
            if (unplugged.get()) {
                throw new GeneralSecurityException("no token");
            }
            Signature signature = Signature.getInstance("SHA256withECDSA");
            signature.initSign(key);
            signature.update(message);
            return signature.sign();
        };
    }

    @Test
    void aNodeFromCallsAloneSignsWithItsUsersKeyAndReportsToItsRegistry() throws IOException {
        AtomicBoolean unplugged = new AtomicBoolean(true);
        MetricRegistry registry = new MetricRegistry();
        NodeBuilder builder = Blockvine.builder()
                .identity("Org1MSP", crypto(0).resolve("msp"))
                .tls(crypto(0).resolve("tls"))
                .listen(address(0).toString())
                .dataFolder(folder.resolve("elsewhere"))
                .set("peer.id", "mine")
                .metrics(registry);
        assertThatThrownBy(builder.signer(hardwareKey(2, new AtomicBoolean()))::start)
                .hasMessageContaining("does not belong to");
        builder.signer(hardwareKey(0, unplugged));
        assertThatThrownBy(builder::start).hasMessage("The signer fails: no token");
        unplugged.set(false);

        try (Blockvine node = builder.start();
                Blockvine other = network.peer("peer1.org1").metrics(registry).start()) {
            Channel channel = node.join(network.genesis()).join();
            Channel others = other.join(network.genesis()).join();
            Inbox<Message> news = Inbox.of(others.messages("news"));
            submit(others, "a");
            await().atMost(ofSeconds(30))
                    .untilAsserted(() -> assertThat(registry.getGauges()
                                    .get("blockvine.mine.channel.mychannel.height")
                                    .getValue())
                            .isEqualTo(2L));
            await().atMost(ofSeconds(30)).until(() -> channel.status().members().size() == 1);
            Member orgPeer = other.status().self();

            unplugged.set(true);
            List<CompletableFuture<Void>> sent = IntStream.range(0, 20)
                    .mapToObj(i -> channel.send(orgPeer, "news", new byte[i]))
                    .toList();
            await().untilAsserted(
                            () -> assertThat(node.status().warnings()).containsExactly("the signer fails: no token"));
            unplugged.set(false);
            sent.forEach(CompletableFuture::join);
            await().untilAsserted(() -> assertThat(news.items).hasSize(20));
            assertThat(registry.getCounters()
                            .get("blockvine.peer1.org1.refused.forged")
                            .getCount())
                    .isZero();
            unplugged.set(true);
        }
        assertThat(registry.getNames()).isEmpty();
    }

    @Test
    void aUsersSourceFeedsAnOrganisationThroughItsUsersServer() throws Exception {
        Inbox<Block> archive;
        try (Blockvine writer = network.peer("peer2.org1").start()) {
            Channel channel = writer.join(network.genesis()).join();
            archive = Inbox.of(channel.blocks(0));
            Stream.of("a", "b", "c").forEach(data -> submit(channel, data));
            await().until(() -> archive.items.size() == 4);
        }
        network.close();

        CompletableFuture<Boolean> interrupted = new CompletableFuture<>();
        BlockSource source = (name, number) -> {
            if (number >= archive.items.size()) {
                interrupted.complete(catchThrowable(new CountDownLatch(1)::await) instanceof InterruptedException);
            }
            return archive.items.get((int) number).bytes();
        };
        Path tls = crypto(0).resolve("tls");
        NettyServerBuilder server = NettyServerBuilder.forAddress(
                        new InetSocketAddress(address(0).host(), address(0).port()))
                .sslContext(GrpcSslContexts.forServer(
                                tls.resolve("server.crt").toFile(),
                                tls.resolve("server.key").toFile())
                        .trustManager(tls.resolve("ca.crt").toFile())
                        .clientAuth(ClientAuth.OPTIONAL)
                        .build());
        Blockvine leader = network.peer("peer0.org1")
                .blockSource(source)
                .grpcServer(server)
                .start();
        Server running = server.build().start();
        try (leader;
                Blockvine follower = network.peer("peer1.org1")
                        .set("peer.gossip.useLeaderElection", "false")
                        .start();
                NodeClient client = NetworkFolder.open(folder).connect("peer0.org1")) {
            leader.join(network.genesis()).join();
            Channel channel = follower.join(network.genesis()).join();
            await().atMost(ofSeconds(30)).until(() -> channel.status().height() == 4);
            assertThat(client.status().getName()).isEqualTo("peer0.org1");
            BlockReader waiting = client.read("mychannel", SeekInfos.at(3), SeekInfos.NEVER);
            assertThat(waiting.next(ofSeconds(30))).isPresent();

            leader.close();
            assertThat(interrupted.join()).isTrue();
            assertThatThrownBy(() -> waiting.next(ofSeconds(30))).hasMessageContaining("this node has been closed");
            assertThatThrownBy(client::status).hasMessageContaining("this node has been closed");
            assertThat(running.isShutdown()).isFalse();
        } finally {
            running.shutdownNow().awaitTermination();
        }
    }
}
