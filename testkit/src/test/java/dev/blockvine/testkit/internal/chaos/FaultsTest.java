package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofHours;
import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.proto.internal.Methods;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.EventLoop;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.Node;
import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Tests that each fault has its stated effect, since surviving a fault that does nothing would prove nothing. */
class FaultsTest {
    private final RunningCluster net = new ScenarioRun(1, number -> true, false)
            .topology(new Topology(1, List.of(1), Set.of()))
            .start();
    private final Node orderer = net.node("orderer0");
    private final SimulatedNode peer = SimulatedNode.of(net.node("peer0.org1"));

    private Duration deliver(int bytes) {
        long height = peer.height();
        net.submit(new byte[bytes]);
        return net.runUntil("a block", ofMinutes(1), () -> peer.height() > height);
    }

    @ParameterizedTest
    @CsvSource({"DELAY, 1", "LOSS, 0.9", "BANDWIDTH, 400000", "SLOW_DISK, 30"})
    void theseSlowABlockDownWhileTheyLast(FaultType type, double amount) {
        net.inject(type.fault.apply(List.of(peer), amount));
        assertThat(deliver(50_000)).isGreaterThan(ofSeconds(1));
        net.settle();
        assertThat(deliver(50_000)).isLessThan(ofMillis(200));
    }

    @ParameterizedTest
    @CsvSource({
        "PARTITION, peer0.org1",
        "DEAFEN, peer0.org1",
        "MUTE, orderer0",
        "PAUSE, peer0.org1",
        "CRASH, peer0.org1",
        "FULL_DISK, peer0.org1",
        "WITHHOLD, orderer0"
    })
    void theseStopABlockWhileTheyLast(FaultType type, String victim) {
        net.inject(type.fault.apply(List.of(net.node(victim)), 0.0));
        net.submit(new byte[10]);
        net.run(ofSeconds(10));
        assertThat(peer.height()).isEqualTo(orderer.height() - 1);
        net.settle();
    }

    @Test
    void aOneWayCutLeavesTheOtherWayOpen() {
        net.inject(Faults.cutOneWay(List.of(peer), List.of(orderer)));
        assertThat(deliver(10)).isLessThan(ofMillis(200));
    }

    @Test
    void aResetEndsTheFeed() {
        net.inject(Faults.reset(orderer));
        net.inject(Faults.pause(peer));
        net.submit(new byte[10]);
        net.inject(Faults.partition(List.of(peer)));
        net.run(ofSeconds(1));
        assertThat(orderer.height()).as("the client's stream broke too").isEqualTo(peer.height());
        net.settle();
    }

    @Test
    void clocksStepAndDrift() {
        EventLoop loop = peer.runtime().loop();
        Instant before = loop.now();
        net.inject(Faults.clockStep(peer, ofHours(-1)));
        net.inject(Faults.clockSkew(peer, 2));
        boolean[] fired = {false};
        loop.schedule(ofSeconds(10), () -> fired[0] = true);
        assertThat(net.runUntil("the timer", ofSeconds(10), () -> fired[0])).isEqualTo(ofSeconds(5));
        assertThat(loop.now()).isEqualTo(before.minus(ofHours(1)).plusSeconds(10));
    }

    @Test
    void aTornWriteBringsTheNodeDown() {
        net.inject(Faults.tornDisk(peer));
        net.load(10, 10);
        net.runUntil("the power cut", ofSeconds(5), () -> !peer.isRunning());
        net.settle();
    }

    /**
     * The only orderer of a solo channel can validly sign any block, so a block that it forges is valid, and shows as a
     * fork of the chain.
     */
    @Test
    void aForgerySignedByEnoughOrderersIsCaughtAsAFork() {
        net.inject(Faults.forge(orderer));
        net.load(10, 10);
        assertThatThrownBy(() -> net.run(ofSeconds(30))).hasMessageContaining(InvariantViolation.NO_FORK);
    }

    @ParameterizedTest
    @CsvSource({"REPLAY", "FLOOD"})
    void theseSendMore(FaultType type) {
        net.inject(type.fault.apply(List.of(orderer), 0.0));
        net.load(10, 1000);
        net.run(ofSeconds(3));
        ChannelStatus status = peer.status().orElseThrow();
        assertThat(status.getBlockBytesReceived()).isGreaterThan(status.getBlockBytesCommitted() * 5 / 4);
    }

    @Test
    void aHostileNodeIsBelievedAboutItsHeightAndNothingElse() {
        RunningCluster two = new ScenarioRun(1, number -> true, false)
                .topology(new Topology(1, List.of(2), Set.of()))
                .start();
        two.inject(Faults.lieAboutHeight(two.node("peer1.org1")));
        two.load(1, 10);
        two.run(ofSeconds(30));
        long claimed = NodeHandle.of(two.node("peer0.org1"))
                .status()
                .orElseThrow()
                .getMembers(0)
                .getHeight();
        assertThat(claimed == 1 || claimed > two.height())
                .as("a claim of %d", claimed)
                .isTrue();
        two.settle();
    }

    @Test
    void aUsersTamperingSeesWhatIsSent() {
        Set<String> seen = new HashSet<>();
        net.inject(Faults.tamper(orderer, "listens", (to, method, message) -> {
            seen.add(to + " " + method);
            return List.of(message);
        }));
        deliver(10);
        assertThat(seen).contains("peer0.org1 " + Methods.ORDERER_DELIVER);
    }
}
