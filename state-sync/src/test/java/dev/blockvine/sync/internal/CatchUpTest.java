package dev.blockvine.sync.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Forgeries;
import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.LocalChain;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember.Software;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.proto.internal.wire.Fetch;
import dev.blockvine.proto.internal.wire.Fetched;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.RelayMessage.KindCase;
import dev.blockvine.runtime.internal.Refusal;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** Runs catch-up on one node, against real range servers and scripted peers. No other protocol brings blocks. */
class CatchUpTest {
    private SimNet net;
    private SimOrg org1;
    private SimOrg org2;
    private SimChannel channel;
    private GossipNode node;
    private LocalChain chain;
    private CatchUp catchUp;
    private boolean isWorthWaiting;

    /** The sender of each block that the node has verified, in order. */
    private final List<Object> senders = new ArrayList<>();

    private void start(long seed, int blocks, int bytesEach) {
        net = new SimNet(seed);
        net.addOrderers(1);
        org1 = net.addOrg("org1", 1);
        org2 = net.addOrg("org2", 0);
        channel = net.addChannel("main", org1, org2);
        channel.order(blocks, bytesEach);
        node = GossipNode.boot(net, org1.member(0)).join(channel);
        chain = LocalChain.start(node, channel, 1);
        chain.commits().addListener((block, origin) -> senders.add(origin.sender()));
        catchUp = new CatchUp(node.links(), node.view(), chain.commits(), SyncSettings.DEFAULT);
        catchUp.start(stalledFor -> isWorthWaiting);
    }

    /** Adds a peer that answers nothing, and has announced no height. */
    private GossipNode addPeer(SimOrg org, Software software) {
        GossipNode peer = GossipNode.boot(net, org.addPeer(), software).join(channel);
        GossipNode.introduce(List.of(node, peer));
        return peer;
    }

    /** Adds a range server that has the first {@code height} blocks, and has announced no height. */
    private GossipNode addServer(SimOrg org, Software software, long height) {
        GossipNode server = addPeer(org, software);
        Ledger ledger = channel.ledgerAt(height, server.runtime(), 0);
        new RangeServer(server.links(), ledger, SyncSettings.DEFAULT, last -> ledger::read).start();
        return server;
    }

    private GossipNode addServer(SimOrg org) {
        return addServer(org, Software.BLOCKVINE_RELAY, channel.height());
    }

    private void announceWholeChain(GossipNode... peers) {
        List.of(peers).forEach(peer -> node.view().setHeight(peer, channel.height()));
    }

    private void awaitWholeChain(Duration limit) {
        net.sim().runUntil("the node has caught up", limit, () -> chain.height() == channel.height());
        assertThat(chain.ledger().lastHash())
                .isEqualTo(channel.block(channel.height() - 1).hash());
    }

    @Seeded
    void aGapIsFetchedFromSeveralServersAtOneCopyOfEachBlock(long seed) {
        start(seed, 100, 1000);
        announceWholeChain(addServer(org1), addServer(org1), addServer(org1));

        awaitWholeChain(ofSeconds(1));
        net.sim().run(ofSeconds(5));

        assertThat(Set.copyOf(senders)).hasSize(3);
        assertThat(chain.commits().bytesReceived()).isEqualTo(chain.commits().bytesCommitted());
        assertThat(catchUp.isBusy()).isFalse();
    }

    @Seeded
    void aServerWithoutTheRelayIsAskedByStateRequestsThatItAccepts(long seed) {
        start(seed, 45, 1000);
        GossipNode server = addServer(org1, Software.FABRIC, channel.height());
        announceWholeChain(server);

        awaitWholeChain(ofSeconds(1));

        assertThat(server.refused(Refusal.MALFORMED)).isZero();
        assertThat(chain.commits().bytesReceived()).isEqualTo(chain.commits().bytesCommitted());
    }

    @Seeded
    void anotherOrganisationIsAskedOnlyForWhatTheOwnOneLacks(long seed) {
        start(seed, 40, 1000);
        GossipNode orgPeer = addServer(org1, Software.BLOCKVINE_RELAY, 21);
        GossipNode foreign = addServer(org2);
        node.view().setHeight(orgPeer, 21);
        announceWholeChain(foreign);

        awaitWholeChain(ofSeconds(1));

        assertThat(senders.subList(0, 20)).containsOnly(orgPeer.peer());
        assertThat(senders.subList(20, 40)).containsOnly(foreign.peer());
    }

    @Seeded
    void aPeerThatHasPrunedABlockIsNotAskedForIt(long seed) {
        start(seed, 20, 1000);
        GossipNode pruned = addServer(org1);
        GossipNode full = addServer(org2);
        node.view().put(new ChannelView.Entry(node.describe(pruned), channel.height(), true, 15, false, false));
        announceWholeChain(full);

        awaitWholeChain(ofSeconds(1));

        assertThat(senders.subList(0, 14)).containsOnly(full.peer());
    }

    @Seeded
    void nothingIsFetchedWhileAnotherSourceIsWorthWaitingForUnlessTheRelayAsks(long seed) {
        start(seed, 5, 1000);
        isWorthWaiting = true;
        GossipNode server = addServer(org1);
        announceWholeChain(server);
        net.sim().run(ofSeconds(10));
        assertThat(chain.commits().bytesReceived()).isZero();

        catchUp.onAhead(server.peer(), channel.height(), true);

        assertThat(catchUp.isBusy()).isTrue();
        awaitWholeChain(ofMillis(200));
    }

    @Seeded
    void aFalseClaimOfHeightDelaysNothing(long seed) {
        start(seed, 30, 1000);
        GossipNode empty = addServer(org1, Software.BLOCKVINE_RELAY, 1);
        GossipNode honest = addServer(org2);
        node.view().setHeight(empty, Long.MAX_VALUE);
        announceWholeChain(honest);

        awaitWholeChain(ofSeconds(1));
    }

    @Seeded
    void aSilentSourceCostsOneTimeoutAndHasAtMostThreeRequestsOpen(long seed) {
        start(seed, 60, 1000);
        GossipNode silent = addPeer(org1, Software.BLOCKVINE_RELAY);
        List<RelayMessage> fetches = new ScriptedPeer(silent).collect(KindCase.FETCH);
        // Open the link first, because the bytes of its handshake would count as progress of the requests.
        new ScriptedPeer(silent).sendRelay(node.id(), RelayMessage.newBuilder());
        net.sim().run(ofSeconds(1));
        announceWholeChain(silent, addServer(org2));

        net.sim().run(ofSeconds(3));
        assertThat(fetches).hasSize(3);

        awaitWholeChain(ofSeconds(2));
    }

    @Seeded
    void falseBlocksAreRefusedAndFetchedElsewhere(long seed) {
        start(seed, 30, 1000);
        GossipNode hostile = addPeer(org1, Software.BLOCKVINE_RELAY);
        hostile.links().on(KindCase.FETCH, (from, message) -> {
            Fetch fetch = message.getFetch();
            ByteString block = channel.block(fetch.getFrom()).bytes();
            hostile.links()
                    .sendRelay(
                            from.peer(),
                            RelayMessage.newBuilder()
                                    .setFetched(Fetched.newBuilder()
                                            .setId(fetch.getId())
                                            .setNumber(fetch.getFrom())),
                            Forgeries.edit(
                                    block, copy -> copy.getDataBuilder().addData(ByteString.copyFromUtf8("extra"))));
        });
        GossipNode honest = addServer(org2);
        announceWholeChain(hostile, honest);

        awaitWholeChain(ofSeconds(2));

        assertThat(node.refused(Refusal.BAD_BLOCK)).isPositive();
        assertThat(senders).containsOnly(honest.peer());
    }

    @Seeded
    void aServerThatDiesMidwayIsReplacedWithoutATimeout(long seed) {
        start(seed, 40, 50_000);
        GossipNode dying = addServer(org1);
        dying.host().setBandwidth(10_000_000);
        GossipNode other = addServer(org2);
        announceWholeChain(dying, other);
        net.sim().runUntil("some blocks have come", ofSeconds(5), () -> chain.height() > 3);

        dying.crash();

        awaitWholeChain(ofSeconds(2));
        assertThat(senders).contains(dying.peer(), other.peer());
    }

    @Seeded
    void aSlowLinkIsWaitedForAsLongAsBytesArrive(long seed) {
        start(seed, 2, 400_000);
        GossipNode server = addServer(org1);
        // At this bandwidth, sending one block takes more than twice the timeout of a request.
        server.host().setBandwidth(500_000);
        announceWholeChain(server);

        awaitWholeChain(ofSeconds(15));
        net.sim().run(ofSeconds(15));

        assertThat(chain.commits().bytesReceived()).isEqualTo(chain.commits().bytesCommitted());
    }
}
