package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.simulator.internal.Seeds;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class OrdererFeedTest {
    private BridgeNet net;
    private List<BridgeNet.Server> servers;
    private FakeIntake intake;
    private OrdererFeed feed;

    /** Starts a feed on an idle channel, and returns the orderer that it has chosen. */
    private BridgeNet.Server start(long seed) {
        net = new BridgeNet(seed, 2);
        servers = List.of(net.serve(0), net.serve(1));
        intake = new FakeIntake(net);
        feed = new OrdererFeed(
                net.runtime,
                net.peer.signer(),
                net.channel.name(),
                intake,
                ofSeconds(3),
                () -> servers.stream().map(BridgeNet.Server::address).toList());
        feed.start();
        feed.setRunning(true);
        net.sim.run(ofSeconds(2));
        assertThat(feed.failingFor()).isZero();
        return servers.stream().filter(this::isSource).findFirst().orElseThrow();
    }

    private boolean isSource(BridgeNet.Server server) {
        return feed.source().equals(Optional.of(server.member.external().toString()));
    }

    private BridgeNet.Server otherThan(BridgeNet.Server server) {
        return servers.get(1 - servers.indexOf(server));
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void anIdleChannelIsNoReasonToLeaveAnOrderer(long seed) {
        BridgeNet.Server first = start(seed);
        net.sim.run(ofMinutes(10));
        net.channel.order(3, 100);
        first.catchUp();

        intake.awaitAllBlocks(ofMillis(100));
        assertThat(feed.lastFailure()).isEmpty();
        assertThat(otherThan(first).calls()).isZero();
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void anOrdererThatSendsAFalseBlockIsLeft(long seed) {
        BridgeNet.Server first = start(seed);
        net.channel.order(3, 100);
        first.forge();
        otherThan(first).catchUp();

        intake.awaitAllBlocks(ofSeconds(1));
        assertThat(feed.lastFailure().orElseThrow()).contains("does not verify");
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void anOrdererThatWithholdsWhatGossipHasBroughtIsLeftAfterFiveSeconds(long seed) {
        BridgeNet.Server first = start(seed);
        net.channel.order(1, 100);
        otherThan(first).catchUp();
        intake.receiveByGossip();
        net.sim.run(ofSeconds(4));
        assertThat(isSource(first)).isTrue();

        net.sim.run(ofSeconds(2));
        assertThat(isSource(otherThan(first))).isTrue();
        assertThat(feed.lastFailure().orElseThrow()).contains("withholds");
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void anOrdererIsNotBlamedWhileItsBlocksWaitForTheDisk(long seed) {
        BridgeNet.Server first = start(seed);
        intake.setDiskStalled(true);
        net.channel.order(1, 100);
        first.catchUp();
        intake.awaitAllBlocks(ofSeconds(1));
        feed.moveOn("it is slow");
        assertThat(isSource(first)).isTrue();

        intake.setDiskStalled(false);
        net.sim.run(ofMillis(100));
        feed.moveOn("it is slow");
        assertThat(isSource(first)).isFalse();
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aFeedThatIsStoppedWhileFailingDoesNotRetry(long seed) {
        BridgeNet.Server first = start(seed);
        feed.moveOn("it is slow");
        feed.setRunning(false);
        net.sim.run(ofMinutes(1));

        assertThat(otherThan(first).calls()).isZero();
        assertThat(feed.failingFor()).isZero();
    }
}
