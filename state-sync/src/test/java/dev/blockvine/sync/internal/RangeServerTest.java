package dev.blockvine.sync.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.ledger.internal.MemoryBlockStore;
import dev.blockvine.proto.internal.wire.Fetch;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.RelayMessage.KindCase;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.Payload;
import org.hyperledger.fabric.protos.gossip.RemoteStateRequest;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * Has a scripted peer ask a range server for blocks. The server's ledger has pruned the blocks below
 * {@link #FIRST_KEPT}.
 */
class RangeServerTest {
    private static final int FIRST_KEPT = 20;
    private static final int HEIGHT = 300;

    private final SimNet net = new SimNet(1);
    private SimChannel channel;
    private GossipNode server;
    private ScriptedPeer client;
    private List<RelayMessage> fetched;
    private List<RelayMessage> ends;
    private List<GossipMessage> responses;

    /**
     * The block number at which the cursor for pruned blocks stalls. It never answers a read that starts at or after
     * this number.
     */
    private long cursorStallsAt = HEIGHT;

    @BeforeEach
    void start() throws IOException {
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", 2);
        channel = net.addChannel("main", org);
        channel.order(HEIGHT - 1, 100);
        List<GossipNode> nodes = GossipNode.bootAll(net, org.members(), channel);
        server = nodes.get(0);
        MemoryBlockStore store =
                MemoryBlockStore.open(server.host().disk(), Path.of("/main"), HEIGHT - FIRST_KEPT, Long.MAX_VALUE);
        store.append(channel.blocksFrom(0));
        Ledger ledger =
                new Ledger("main", store, channel.block(HEIGHT - 1).hash(), server.runtime(), new ByteBudget(0));
        BlockCursor cursor = (from, maxCount, maxBytes, onRead, onFailure) -> {
            if (from < cursorStallsAt) {
                server.runtime().loop().execute(() -> onRead.accept(blocks(from, 1)));
            }
        };
        new RangeServer(server.links(), ledger, SyncSettings.DEFAULT, last -> cursor).start();
        client = new ScriptedPeer(nodes.get(1));
        fetched = client.collect(KindCase.FETCHED);
        ends = client.collect(KindCase.FETCH_END);
        responses = client.collect(GossipMessage.ContentCase.STATE_RESPONSE);
    }

    private List<ByteString> blocks(long first, int count) {
        return channel.blocksFrom(first).subList(0, count);
    }

    private void sendFetch(long from, int count, int maxBytes) {
        client.sendRelay(
                server.id(),
                RelayMessage.newBuilder()
                        .setFetch(Fetch.newBuilder()
                                .setId(7)
                                .setFrom(from)
                                .setCount(count)
                                .setMaxBytes(maxBytes)));
    }

    private void sendStateRequest(long first, long last) {
        client.send(
                server.id(),
                client.links()
                        .message()
                        .setNonce(7)
                        .setStateRequest(RemoteStateRequest.newBuilder()
                                .setStartSeqNum(first)
                                .setEndSeqNum(last)));
    }

    private List<ByteString> fetch(long from, int count, int maxBytes) {
        fetched.clear();
        ends.clear();
        sendFetch(from, count, maxBytes);
        net.sim().runUntil("the fetch ends", ofSeconds(1), () -> !ends.isEmpty());
        assertThat(ends.get(0).getFetchEnd().getId()).isEqualTo(7);
        assertThat(fetched)
                .extracting(message -> message.getFetched().getNumber())
                .isEqualTo(LongStream.range(from, from + fetched.size()).boxed().toList());
        return fetched.stream().map(RelayMessage::getBlock).toList();
    }

    private List<ByteString> requestState(long first, long last) {
        responses.clear();
        sendStateRequest(first, last);
        net.sim().runUntil("a response in time", SyncSettings.DEFAULT.responseTimeout(), () -> !responses.isEmpty());
        assertThat(responses.get(0).getNonce()).isEqualTo(7);
        return responses.get(0).getStateResponse().getPayloadsList().stream()
                .map(Payload::getData)
                .toList();
    }

    @Test
    void aFetchEndsAtItsCountItsBytesTheServersLimitOrTheEndOfTheChain() {
        assertThat(fetch(30, 5, 1 << 20)).isEqualTo(blocks(30, 5));
        assertThat(fetch(30, 5, 1)).isEqualTo(blocks(30, 1));
        assertThat(fetch(30, Integer.MAX_VALUE, Integer.MAX_VALUE)).isEqualTo(blocks(30, RangeServer.MAX_RANGE_BLOCKS));
        assertThat(fetch(HEIGHT - 2, 5, 1 << 20)).isEqualTo(blocks(HEIGHT - 2, 2));
        assertThat(fetch(HEIGHT, 5, 1 << 20)).isEmpty();
    }

    @Test
    void aStateRequestIncludesItsLastBlock() {
        assertThat(requestState(30, 30)).isEqualTo(blocks(30, 1));
        assertThat(requestState(30, 40)).isEqualTo(blocks(30, 11));
        assertThat(requestState(HEIGHT, HEIGHT + 1)).isEmpty();
    }

    @Test
    void onlyAStateRequestReachesPrunedBlocksAndItGetsThoseThatComeInTime() {
        assertThat(fetch(5, 3, 1 << 20)).isEmpty();
        assertThat(requestState(5, 10)).isEqualTo(blocks(5, 6));

        cursorStallsAt = 7;

        assertThat(requestState(5, 10)).isEqualTo(blocks(5, 2));
    }

    @Test
    void requestsForNoValidRangeAreRefused() {
        sendFetch(-1, 5, 1000);
        sendFetch(30, 0, 1000);
        sendFetch(30, 5, -1);
        sendStateRequest(-1, 3);
        sendStateRequest(31, 30);
        sendStateRequest(30, 41);
        net.sim().run(ofSeconds(1));

        assertThat(server.refused(Refusal.MALFORMED)).isEqualTo(6);
        assertThat(ends).isEmpty();
        assertThat(responses).isEmpty();
    }

    @Test
    void aPeerHasAtMostFourReadsAtOnceAndGetsThemBackWhenTheyEnd() {
        cursorStallsAt = 0;
        for (int i = 0; i < 4; i++) {
            sendStateRequest(5, 10);
        }
        net.sim().run(ofMillis(100));
        assertThat(fetch(30, 5, 1 << 20)).isEmpty();
        assertThat(server.refused(Refusal.OVERFLOW)).isEqualTo(1);

        net.sim().run(ofSeconds(3));

        assertThat(fetch(30, 5, 1 << 20)).hasSize(5);
    }
}
