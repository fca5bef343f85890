package dev.blockvine.relay.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.LocalChain;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simnet.internal.SimOrg;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;
import org.junit.jupiter.api.Test;

/** Tests sending blocks to a scripted Fabric peer, which reports whatever height the test gives it. */
class FabricFeedsTest implements FabricFeeds.Host {
    private static final int WINDOW = 10;

    private final SimNet net = new SimNet(1);
    private final SimOrg org = net.addOrg("org1", 2);
    private final SimChannel channel;
    private GossipNode feeder;
    private GossipNode fabric;
    private LocalChain chain;
    private FabricFeeds feeds;
    private List<GossipMessage> updates;
    private List<GossipMessage> pushes;
    private long fabricHeight = 1;
    private boolean fabricLeads;

    FabricFeedsTest() {
        net.addOrderers(1);
        channel = net.addChannel("main", org);
    }

    private void start() {
        feeder = GossipNode.boot(net, org.member(0)).join(channel);
        fabric = GossipNode.boot(net, org.member(1), NetworkMember.Software.FABRIC)
                .join(channel);
        GossipNode.introduce(List.of(feeder, fabric));
        updates = new ScriptedPeer(fabric).collect(GossipMessage.ContentCase.DATA_UPDATE);
        pushes = new ScriptedPeer(fabric).collect(GossipMessage.ContentCase.DATA_MSG);
        chain = LocalChain.start(feeder, channel, channel.height());
        feeds = new FabricFeeds(feeder.links(), feeder.view(), chain.commits(), WINDOW, this);
        feeds.start();
        net.sim().run(ofMillis(500));
    }

    private void commitUpTo(long height) {
        fabricHeight = height;
        feeder.view().setHeight(fabric, height);
        net.sim().run(ofMillis(500));
    }

    @Test
    void thePeerIsNeverSentMoreThanTheWindowBeyondItsHeight() {
        channel.order(30, 100);
        start();
        assertThat(updates).hasSize(WINDOW);
        assertThat(feeds.offerLimit(fabric.peer())).isEqualTo(1 + WINDOW);

        commitUpTo(4);

        assertThat(updates).hasSize(WINDOW + 3);
        assertThat(pushes).isEmpty();
    }

    @Test
    void nothingFollowsAConfigBlockUntilThePeerHasCommittedIt() {
        channel.order(1, 100);
        channel.reconfigure(plan -> org.revoke(org.user(), plan));
        channel.order(3, 100);
        start();
        commitUpTo(2);
        assertThat(updates).hasSize(2);

        commitUpTo(3);

        assertThat(updates).hasSize(5);
    }

    @Test
    void blocksThatBringNoProgressAreSentAgainAsPushesAndThenReported() {
        channel.order(3, 100);
        start();

        net.sim().runUntil("the blocks are sent again", ofSeconds(15), () -> pushes.size() == 3);
        assertThat(pushes)
                .extracting(push -> push.getDataMsg().getPayload().getData())
                .isEqualTo(channel.blocksFrom(1));
        assertThat(feeds.warnings()).isEmpty();

        net.sim().run(ofSeconds(60));
        assertThat(feeds.warnings()).singleElement().asString().contains("does not commit");
        commitUpTo(4);
        assertThat(feeds.warnings()).isEmpty();
    }

    @Test
    void whileAFabricPeerLeadsTheFeedStartsOnlyOnceThePeerHasLaggedForTenSeconds() {
        fabricLeads = true;
        channel.order(3, 100);
        start();

        net.sim().run(ofSeconds(9));
        assertThat(updates).isEmpty();
        net.sim().run(ofSeconds(3));
        assertThat(updates).hasSize(3);
    }

    @Override
    public boolean feedsFabric() {
        return true;
    }

    @Override
    public boolean isFedOtherwise(Peer peer) {
        return false;
    }

    @Override
    public Optional<Peer> leader() {
        return Optional.of((fabricLeads ? fabric : feeder).peer());
    }

    @Override
    public BlockCursor cursor() {
        return chain.ledger()::read;
    }

    @Override
    public void askHeight(NetworkMember member, Consumer<OptionalLong> onAnswer) {
        feeder.runtime().loop().schedule(ofMillis(1), () -> onAnswer.accept(OptionalLong.of(fabricHeight)));
    }
}
