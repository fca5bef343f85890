package dev.blockvine.pull.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.LocalChain;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.simulator.internal.Impairment;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.DataDigest;
import org.hyperledger.fabric.protos.gossip.DataRequest;
import org.hyperledger.fabric.protos.gossip.GossipHello;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.hyperledger.fabric.protos.gossip.PullMsgType;
import org.junit.jupiter.api.Test;

/** Runs pulls of blocks, identities and application items between gossip nodes, some of them scripted. */
class PullEngineTest {
    private static final Duration ROUND = PullSettings.DEFAULT.interval();
    private SimNet net;
    private SimChannel channel;
    private List<GossipNode> nodes;

    private void boot(long seed, int count, NetworkMember.Software software) {
        net = new SimNet(seed);
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", count);
        channel = net.addChannel("main", org);
        nodes = org.members().stream()
                .map(member -> GossipNode.boot(net, member, software).join(channel))
                .toList();
    }

    private void bootClassic(long seed, int count) {
        boot(seed, count, NetworkMember.Software.BLOCKVINE_CLASSIC);
        GossipNode.introduce(nodes);
    }

    /**
     * Starts a block pull on the node at {@code index}, and gives that node every block ordered so
     * far. The node offers other peers only the blocks below {@code offerLimit}.
     */
    private LocalChain startBlockPull(int index, long offerLimit) {
        GossipNode node = nodes.get(index);
        LocalChain chain = LocalChain.start(node, channel, 1);
        LongStream.range(1, channel.height())
                .forEach(number -> chain.commits()
                        .offer(
                                number,
                                channel.block(number).bytes(),
                                new BlockIntake.Origin(BlockIntake.Route.PULL, node.peer()),
                                verdict -> {}));
        new BlockPull(
                        node.links(),
                        node.view(),
                        chain.ledger(),
                        chain.commits(),
                        PullSettings.DEFAULT,
                        peer -> offerLimit,
                        () -> false)
                .start();
        return chain;
    }

    private static ByteString digest(long number) {
        return ByteString.copyFromUtf8(Long.toString(number));
    }

    /**
     * Makes the node at {@code index} answer the start of every pull (a hello) by offering the
     * blocks named in {@code digests}. Returns a list that fills with the requests for them, which
     * the node never answers.
     */
    private List<GossipMessage> offer(int index, long nonceOffset, ByteString... digests) {
        ScriptedPeer peer = new ScriptedPeer(nodes.get(index));
        peer.links()
                .on(
                        GossipMessage.ContentCase.HELLO,
                        (from, hello) -> peer.send(
                                from.peer().id(),
                                peer.links()
                                        .message()
                                        .setDataDig(DataDigest.newBuilder()
                                                .setMsgType(PullMsgType.BLOCK_MSG)
                                                .setNonce(hello.content()
                                                                .getHello()
                                                                .getNonce()
                                                        + nonceOffset)
                                                .addAllDigests(List.of(digests)))));
        return peer.collect(GossipMessage.ContentCase.DATA_REQ);
    }

    @Seeded
    void aNodePullsEachMissingBlockOnceAlthoughSeveralPeersOfferIt(long seed) {
        bootClassic(seed, 4);
        LocalChain behind = startBlockPull(0, Long.MAX_VALUE);
        channel.order(5, 1000);
        IntStream.range(1, 4).forEach(index -> startBlockPull(index, Long.MAX_VALUE));
        net.sim().run(ROUND.multipliedBy(4));
        assertThat(behind.height()).isEqualTo(6);
        assertThat(behind.commits().bytesReceived())
                .isEqualTo(channel.blocksFrom(1).stream()
                        .mapToLong(ByteString::size)
                        .sum());
    }

    @Test
    void aDigestListsOnlyTheNewestBlocksBelowThePeersLimit() {
        bootClassic(1, 2);
        channel.order(14, 100);
        startBlockPull(0, 8);
        ScriptedPeer asker = new ScriptedPeer(nodes.get(1));
        List<GossipMessage> digests = asker.collect(GossipMessage.ContentCase.DATA_DIG);
        net.sim().run(ofSeconds(1));
        hello(asker, 1);
        assertThat(digests.get(0).getDataDig().getDigestsList()).containsExactly(digest(5), digest(6), digest(7));
    }

    private void hello(ScriptedPeer from, long nonce) {
        from.send(
                nodes.get(0).id(),
                from.links()
                        .message()
                        .setHello(GossipHello.newBuilder()
                                .setMsgType(PullMsgType.BLOCK_MSG)
                                .setNonce(nonce)));
        net.sim().run(ofMillis(200));
    }

    private void request(ScriptedPeer from, long nonce) {
        from.send(
                nodes.get(0).id(),
                from.links()
                        .message()
                        .setDataReq(DataRequest.newBuilder()
                                .setMsgType(PullMsgType.BLOCK_MSG)
                                .setNonce(nonce)
                                .addDigests(digest(1))
                                .addDigests(digest(1))));
        net.sim().run(ofMillis(200));
    }

    @Test
    void aRequestIsAnsweredOnceAndOnlySoonAfterItsHello() {
        bootClassic(1, 2);
        channel.order(1, 100);
        startBlockPull(0, Long.MAX_VALUE);
        ScriptedPeer asker = new ScriptedPeer(nodes.get(1));
        List<GossipMessage> updates = asker.collect(GossipMessage.ContentCase.DATA_UPDATE);
        net.sim().run(ofSeconds(1));
        request(asker, 1);
        hello(asker, 2);
        request(asker, 2);
        request(asker, 2);
        hello(asker, 3);
        net.sim().run(PullSettings.DEFAULT.requestWait());
        request(asker, 3);
        assertThat(updates)
                .extracting(update -> update.getDataUpdate().getNonce())
                .containsExactly(2L);
        assertThat(updates.get(0).getDataUpdate().getDataCount())
                .as("a block that is named twice is sent once")
                .isEqualTo(1);
    }

    @Test
    void aDigestWithAWrongNonceIsIgnoredAndAMalformedOneIsCounted() {
        bootClassic(1, 3);
        startBlockPull(0, Long.MAX_VALUE);
        List<GossipMessage> afterWrongNonce = offer(1, 1, digest(1));
        List<GossipMessage> afterMalformed = offer(2, 0, digest(1), ByteString.copyFromUtf8("-1"));
        net.sim().run(ROUND.multipliedBy(2));
        assertThat(afterWrongNonce).isEmpty();
        assertThat(afterMalformed).isEmpty();
        assertThat(nodes.get(0).refused(Refusal.MALFORMED)).isPositive();
    }

    @Seeded
    void aPeerThatOffersABlockAndNeverSendsItCannotStarveTheNode(long seed) {
        bootClassic(seed, 3);
        LocalChain behind = startBlockPull(0, Long.MAX_VALUE);
        List<GossipMessage> requests = offer(1, 0, digest(1));
        net.sim().runUntil("the hostile peer is asked", ROUND.multipliedBy(2), () -> !requests.isEmpty());
        channel.order(1, 100);
        startBlockPull(2, Long.MAX_VALUE);
        // Delay the honest peer, so that its offer of the block always arrives second.
        net.sim().links().impair(nodes.get(2).host(), nodes.get(0).host(), new Impairment(false, ofMillis(50), 0));
        net.sim().runUntil("the block comes from the honest peer", ROUND.multipliedBy(3), () -> behind.height() == 2);
    }

    @Seeded
    void identitiesSpreadToNodesThatHaveNeverMetTheirOwners(long seed) {
        boot(seed, 4, NetworkMember.Software.BLOCKVINE_CLASSIC);
        GossipNode hub = nodes.get(0);
        nodes.subList(1, 4).forEach(node -> GossipNode.introduce(List.of(hub, node)));
        nodes.forEach(node -> new IdentityPull(node.gossip(), node.aliveMembers(), PullSettings.DEFAULT).start());
        Identities identities = nodes.get(1).gossip().identities();
        assertThat(identities.get(nodes.get(2).id())).isNull();
        hub.forget(nodes.get(3));
        net.sim().run(ROUND.multipliedBy(4));
        assertThat(identities.get(nodes.get(2).id())).isNotNull();
        assertThat(identities.get(nodes.get(3).id()))
                .as("the identity of a dead node is not forwarded")
                .isNull();
    }

    /**
     * An item source in which an item is genuine if its content equals its ID. It wants every item
     * that it lacks, except the one with the ID "unwanted".
     */
    private static final class Items implements ItemSource {
        final Map<String, ByteString> contents = new TreeMap<>();
        int falseItems;

        @Override
        public Collection<String> ids() {
            return List.copyOf(contents.keySet());
        }

        @Override
        public boolean wants(String id) {
            return !id.equals("unwanted") && !contents.containsKey(id);
        }

        @Override
        public Optional<ByteString> get(String id) {
            return Optional.ofNullable(contents.get(id));
        }

        @Override
        public boolean put(String id, ByteString content, Peer from) {
            if (!content.toStringUtf8().equals(id)) {
                falseItems++;
                return false;
            }
            contents.put(id, content);
            return true;
        }
    }

    private Items share(int index, String type, String... ids) throws InvalidDataException {
        Items items = new Items();
        List.of(ids).forEach(id -> items.contents.put(id, ByteString.copyFromUtf8(id)));
        ItemPulls pulls =
                new ItemPulls(nodes.get(index).links(), nodes.get(index).view(), PullSettings.DEFAULT);
        pulls.start();
        pulls.add(type, items);
        return items;
    }

    @Seeded
    void applicationItemsReachTheNodesThatShareTheirTypeAndWantThem(long seed) throws InvalidDataException {
        boot(seed, 3, NetworkMember.Software.BLOCKVINE_RELAY);
        GossipNode.introduce(nodes);
        Items first = share(0, "files", "a", "unwanted");
        Items second = share(1, "files", "b");
        Items otherType = share(2, "keys", "c");
        net.sim().run(ROUND.multipliedBy(3));
        assertThat(first.contents).containsOnlyKeys("a", "b", "unwanted");
        assertThat(second.contents).containsOnlyKeys("a", "b");
        assertThat(otherType.contents).containsOnlyKeys("c");
    }

    @Seeded
    void aNodeThatSendsAFalseItemIsSkippedForAWhile(long seed) throws InvalidDataException {
        boot(seed, 2, NetworkMember.Software.BLOCKVINE_RELAY);
        GossipNode.introduce(nodes);
        Items victim = share(0, "files");
        share(1, "files").contents.put("a", ByteString.copyFromUtf8("false"));
        net.sim().runUntil("the false item arrives", ROUND.multipliedBy(3), () -> victim.falseItems == 1);
        net.sim().run(ROUND.plusMillis(500));
        assertThat(victim.falseItems).isEqualTo(1);
        assertThat(nodes.get(0).refused(Refusal.FORGED)).isEqualTo(1);
    }
}
