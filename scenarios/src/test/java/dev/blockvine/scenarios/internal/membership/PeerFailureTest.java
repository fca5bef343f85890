package dev.blockvine.scenarios.internal.membership;

import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestOrg;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

/** Plants an exception in one of a leading peer's two channels. */
class PeerFailureTest {
    private static final String HALTED = "it failed with java.lang.IllegalStateException: planted";

    private final RuntimeException planted = new IllegalStateException("planted");

    private enum Place {
        COMMIT_LISTENER,
        LEDGER_LISTENER,
        MESSAGE_HANDLER,
        IDENTITY_LISTENER,
        WORKER
    }

    private Object fail() {
        throw planted;
    }

    private void plant(Place place, PeerChannel channel) {
        switch (place) {
            case COMMIT_LISTENER -> channel.intake().addListener((block, origin) -> fail());
            case LEDGER_LISTENER -> channel.ledger().addListener(this::fail);
            case MESSAGE_HANDLER -> channel.links().on(RelayMessage.KindCase.HAVE, (from, message) -> fail());
            case IDENTITY_LISTENER ->
                channel.links().addIdentityListener(new Identities.Listener() {
                    @Override
                    public void onConfig(ChannelConfig config) {
                        fail();
                    }
                });
            case WORKER -> channel.links().runtime().cpu().submit(this::fail, result -> {});
        }
    }

    @ParameterizedTest
    @EnumSource
    void thatChannelAloneHaltsAndTheOtherPeersElectAnotherLeader(Place place) {
        RealPeers net = new RealPeers(new SimNet(1), 1);
        TestOrg org = net.addOrg("org1", 4);
        TestChannel main = net.addChannel("main", org);
        TestChannel other = net.addChannel("other", org);
        net.start();
        main.awaitFullViews(ofSeconds(30));
        TestPeer victim = main.awaitLeader(org, ofSeconds(30));
        List<TestPeer> healthy =
                org.peers().stream().filter(peer -> peer != victim).toList();

        victim.host().expectFailure(planted);
        plant(place, victim.on(main));
        // The other channel's config block reaches the identity listeners of both channels.
        other.reconfigure(plan -> plan.setBatch(7, 1 << 20, 2 << 20, ofSeconds(1)));
        main.order(1, 100);
        net.sim().runUntil("the halt", ofSeconds(10), () -> victim.on(main).isHalted());
        net.sim().run(ofSeconds(1));
        long haltedAt = victim.height(main);

        main.order(5, 100);
        other.order(5, 100);
        main.awaitTip(healthy, ofSeconds(5));
        other.awaitTip(ofSeconds(5));
        // A peer that stands for election already pulls blocks before it has won, so wait for the election to end.
        assertThat(main.awaitLeader(org, ofSeconds(2))).isIn(healthy);
        assertThat(healthy)
                .allSatisfy(peer -> assertThat(peer.on(main).view().size()).isEqualTo(2));
        assertThat(victim.height(main)).isEqualTo(haltedAt);
        assertThat(victim.on(main).status().getLeading()).isFalse();
        assertThat(victim.node().status().getChannelsList())
                .extracting(ChannelStatus::getHalted)
                .containsExactly(HALTED, "");
        assertThat(victim.node().status().getFailures()).isPositive();
        assertThat(victim.node().bufferedBytes()).isZero();

        assertThat(victim.on(main).status().getRole()).isEqualTo("peer");
        assertThat(victim.on(main).leader()).isEmpty();

        boolean[] left = {false};
        victim.node().channels().leave("main", () -> left[0] = true);
        net.sim().runUntil("leaving", ofSeconds(1), () -> left[0]);
        victim.crash();
        victim.start();
        main.awaitTip(ofSeconds(30));
    }

    @Test
    void aJoinFailsIfItsChannelDoesNotStart() {
        RealPeers net = new RealPeers(new SimNet(1), 1);
        TestOrg org = net.addOrg("org1", 1);
        TestChannel main = net.addChannel("main", org);
        TestPeer peer = org.peer(0);
        peer.skip(main);
        net.start();
        peer.host().expectFailure(planted);
        List<Exception> failures = new ArrayList<>();
        peer.node().channels().join(main.chain().block(0), null, channel -> fail(), failures::add);
        net.sim().run(ofSeconds(1));
        assertThat(failures).extracting(Exception::getMessage).containsExactly(HALTED);
        assertThat(peer.node().status().getChannelsList()).isEmpty();
    }
}
