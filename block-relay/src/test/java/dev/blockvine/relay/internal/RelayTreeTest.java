package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.LocalChain;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockIntake;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.Follow;
import dev.blockvine.proto.internal.wire.Have;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.proto.internal.wire.RelayMessage.KindCase;
import dev.blockvine.proto.internal.wire.Stored;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import dev.blockvine.trust.internal.ChainTip;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Runs the relay with no catch-up and no election behind it, so a block arrives through the relay or not at all. */
class RelayTreeTest {
    private SimNet net;
    private SimChannel channel;
    private List<GossipNode> nodes;

    /** A node that runs the relay. The first node of the organisation is the leader. */
    private final class RelayNode implements RelayTree.Host, GapCloser {
        private final GossipNode node;
        private final LocalChain chain;
        private final RelayTree tree;
        private final List<Peer> reportedAhead = new ArrayList<>();

        RelayNode(GossipNode node) {
            this.node = node;
            this.chain = LocalChain.start(node, channel, 1);
            this.tree = new RelayTree(node.links(), node.view(), chain.ledger(), chain.commits(), this, this);
        }

        @Override
        public ChainTip tip() {
            return chain.commits().tip();
        }

        @Override
        public ByteBudget budget() {
            return chain.commits().budget();
        }

        @Override
        public boolean pullsFromOrdering() {
            return node.equals(nodes.get(0));
        }

        @Override
        public Optional<Peer> leader() {
            return Optional.of(nodes.get(0).peer());
        }

        @Override
        public void onFalseManifest(Peer signer, long number) {
            throw new AssertionError("No test signs a false manifest");
        }

        @Override
        public void onClaim(Peer from, long height) {}

        @Override
        public void onAhead(Peer peer, long height, boolean now) {
            reportedAhead.add(peer);
        }

        @Override
        public boolean isBusy() {
            return false;
        }
    }

    private void boot(long seed, int peers) {
        net = new SimNet(seed);
        net.addOrderers(1);
        SimOrg org = net.addOrg("org1", peers);
        channel = net.addChannel("main", org);
        nodes = GossipNode.bootAll(net, org.members(), channel);
    }

    private RelayNode start(GossipNode node) {
        RelayNode relay = new RelayNode(node);
        relay.tree.start();
        return relay;
    }

    /** Orders blocks one by one, gives each to the first of the relays, and waits until every relay has that block. */
    private void order(List<RelayNode> relays, int blocks, int bytesEach) {
        for (int i = 0; i < blocks; i++) {
            LedgerBlock block = channel.chain().add(bytesEach);
            relays.get(0)
                    .chain
                    .commits()
                    .offer(
                            block.number(),
                            block.bytes(),
                            new BlockIntake.Origin(BlockIntake.Route.ORDERING, "orderer"),
                            verdict -> {});
            net.sim()
                    .runUntil(
                            "every node has block " + block.number(),
                            ofSeconds(10),
                            () -> relays.stream().allMatch(relay -> relay.chain.height() == channel.height()));
        }
    }

    private static RelayMessage.Builder have(long height) {
        return RelayMessage.newBuilder()
                .setHave(Have.newBuilder().setHeight(height).setSubscribe(true));
    }

    @Seeded
    void eachNodeReceivesOneCopyOfEachBlock(long seed) {
        boot(seed, 7);
        List<RelayNode> relays = nodes.stream().map(this::start).toList();
        net.sim().run(ofSeconds(1));

        order(relays, 10, 2000);
        net.sim().run(ofSeconds(1));

        for (RelayNode relay : relays.subList(1, relays.size())) {
            assertThat(relay.chain.commits().bytesReceived())
                    .isEqualTo(relay.chain.commits().bytesCommitted());
            assertThat(relay.tree.parent()).isPresent();
        }
        assertThat(relays.get(0).tree.parent()).isEmpty();
    }

    @Seeded
    void aLargeBlockTravelsInStripesAndCostsTheLeaderAboutOneCopy(long seed) {
        int blockBytes = 600_000;
        boot(seed, 6);
        List<RelayNode> relays = nodes.stream().map(this::start).toList();
        net.sim().run(ofSeconds(1));
        // The first large block only makes the nodes set up their stripe trees, so the second block is the one that is
        // measured.
        order(relays, 1, blockBytes);
        net.sim().run(ofSeconds(1));
        long sentBefore = nodes.get(0).host().bytesSent();

        order(relays, 1, blockBytes);
        net.sim().run(ofSeconds(1));

        assertThat(nodes.get(0).host().bytesSent() - sentBefore).isLessThan(blockBytes * 11L / 10);
        for (RelayNode relay : relays.subList(1, relays.size())) {
            assertThat(relay.chain.commits().lastOrigin().orElseThrow().route()).isEqualTo(BlockIntake.Route.STRIPES);
            assertThat(relay.budget().used()).isZero();
        }
    }

    @Seeded
    void aChildIsSentOneWindowAndThenOnlyAsMuchAsItAcknowledges(long seed) {
        boot(seed, 2);
        order(List.of(start(nodes.get(0))), Children.WINDOW_BLOCKS + 20, 10);
        ScriptedPeer child = new ScriptedPeer(nodes.get(1));
        List<RelayMessage> pushed = child.collect(KindCase.PUSHED);

        child.sendRelay(
                nodes.get(0).id(),
                RelayMessage.newBuilder().setFollow(Follow.newBuilder().setFrom(1)));
        net.sim().run(ofSeconds(1));
        assertThat(pushed).hasSize(Children.WINDOW_BLOCKS);

        child.sendRelay(
                nodes.get(0).id(),
                RelayMessage.newBuilder().setStored(Stored.newBuilder().setHeight(6)));
        net.sim().run(ofSeconds(1));
        assertThat(pushed)
                .extracting(RelayMessage::getBlock)
                .isEqualTo(channel.blocksFrom(1).subList(0, Children.WINDOW_BLOCKS + 5));
    }

    @Seeded
    void aParentThatAnnouncesABlockAndDoesNotSendItIsReplaced(long seed) {
        boot(seed, 3);
        RelayNode leader = start(nodes.get(0));
        RelayNode child = start(nodes.get(1));
        ScriptedPeer silent = new ScriptedPeer(nodes.get(2));
        List<RelayMessage> unfollows = silent.collect(KindCase.UNFOLLOW);
        silent.sendRelay(child.node.id(), have(2));
        net.sim().run(ofMillis(500));
        assertThat(child.tree.parent()).contains(nodes.get(2).peer());

        order(List.of(leader, child), 1, 100);

        assertThat(child.tree.parent()).contains(leader.node.peer());
        assertThat(unfollows).isNotEmpty();
    }

    @Seeded
    void aNeighbourThatIsFarAheadIsLeftToCatchUp(long seed) {
        boot(seed, 2);
        RelayNode behind = start(nodes.get(1));

        new ScriptedPeer(nodes.get(0)).sendRelay(behind.node.id(), have(1 + GapCloser.FAR));
        net.sim().run(ofSeconds(1));

        assertThat(behind.reportedAhead).contains(nodes.get(0).peer());
        assertThat(behind.tree.parent()).isEmpty();
    }
}
