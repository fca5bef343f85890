package dev.blockvine.bridge.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.simulator.internal.Seeds;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class LagWatchTest {
    private static final Duration GRACE = ofSeconds(4);

    private final List<BridgeNet.Server> servers = new ArrayList<>();
    private final List<Integer> outpacedBy = new ArrayList<>();
    private BridgeNet net;
    private FakeIntake intake;
    private LagWatch<Integer> watch;
    private boolean isHeldUp;

    /**
     * The watch's host in these tests. It identifies each claimant (a server that claims to have blocks) by its index
     * in the list of servers, and uses that index as the claimant's rank too.
     */
    private final class Node implements LagWatch.Host<Integer> {
        @Override
        public Optional<PrunedBlockReader.Source> sourceOf(Integer claimant, long number) {
            return Optional.of(servers.get(claimant).source());
        }

        @Override
        public int rankOf(Integer claimant) {
            return claimant;
        }

        @Override
        public Duration graceOf(Integer claimant) {
            return GRACE;
        }

        @Override
        public long takeBusiestBytes() {
            return 0;
        }

        @Override
        public long blockBytesReceived() {
            return intake.bytesOffered;
        }

        @Override
        public boolean isHeldUp() {
            return isHeldUp;
        }

        @Override
        public void onOutpaced(Integer by, Duration overdue, boolean isQuickest) {
            assertThat(overdue).isGreaterThanOrEqualTo(GRACE);
            outpacedBy.add(by);
        }
    }

    private void start(long seed, int blocks) {
        net = new BridgeNet(seed, 2);
        servers.addAll(List.of(net.serve(0), net.serve(1)));
        intake = new FakeIntake(net);
        watch = new LagWatch<>(net.runtime, net.peer.signer(), net.channel.name(), intake, new Node());
        watch.start();
        net.channel.order(blocks, 100);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aClaimantIsAskedOnceItsClaimIsOverdue(long seed) {
        start(seed, 5);
        servers.get(0).catchUp();
        watch.onClaim(0, net.channel.height());
        net.sim.run(GRACE.minusMillis(100));
        assertThat(servers.get(0).calls()).isZero();

        intake.awaitAllBlocks(ofSeconds(1));
        net.sim.run(ofMinutes(1));
        assertThat(outpacedBy).containsExactly(0);
        assertThat(servers.get(0).calls()).isEqualTo(1);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void nobodyIsAskedWhileGossipKeepsUp(long seed) {
        start(seed, 0);
        for (int i = 0; i < 10; i++) {
            net.channel.order(1, 100);
            watch.onClaim(0, net.channel.height());
            net.sim.run(ofSeconds(3));
            intake.receiveByGossip();
        }
        net.sim.run(ofMinutes(1));

        assertThat(servers.get(0).calls()).isZero();
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void laterClaimsDoNotPostponeTheFirst(long seed) {
        start(seed, 1);
        servers.get(0).catchUp();
        for (int i = 0; i < 5; i++) {
            watch.onClaim(0, 2 + i);
            net.sim.run(ofSeconds(1));
        }

        assertThat(intake.next()).isEqualTo(2);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void theAgeOfAProofCountsTowardsTheGrace(long seed) {
        start(seed, 1);
        servers.get(0).catchUp();
        watch.onProof(0, 2, GRACE);

        intake.awaitAllBlocks(ofSeconds(1));
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void anEmptyClaimDelaysNobodyAndIsAskedLessAndLessOften(long seed) {
        start(seed, 5);
        servers.get(1).catchUp();
        watch.onClaim(0, 1000);
        watch.onClaim(1, net.channel.height());
        intake.awaitAllBlocks(GRACE.plusSeconds(1));
        assertThat(servers.get(0).calls()).as("the lower rank is asked first").isEqualTo(1);

        for (int i = 0; i < 120; i++) {
            watch.onClaim(0, 1000 + i);
            net.sim.run(ofSeconds(1));
        }
        assertThat(servers.get(0).calls()).isBetween(5, 10);
        assertThat(outpacedBy).containsExactly(1);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aFalseBlockGivesTheTurnToTheNextClaimant(long seed) {
        start(seed, 5);
        servers.get(0).forge();
        servers.get(1).catchUp();
        watch.onClaim(0, net.channel.height());
        watch.onClaim(1, net.channel.height());

        intake.awaitAllBlocks(GRACE.plusSeconds(1));
        assertThat(intake.refused).isEqualTo(1);
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aSilentClaimantDoesNotSuspendTheWatch(long seed) {
        start(seed, 5);
        servers.get(1).catchUp();
        net.sim.after(ofSeconds(1), () -> servers.get(0).member.host().pause(ofMinutes(5)));
        watch.onClaim(0, net.channel.height());
        watch.onClaim(1, net.channel.height());

        intake.awaitAllBlocks(GRACE.plusSeconds(2));
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void nobodyIsAskedWhileTheOwnDiskIsTheDelayOrAfterAHalt(long seed) {
        start(seed, 5);
        servers.get(0).catchUp();
        isHeldUp = true;
        watch.onClaim(0, net.channel.height());
        net.sim.run(ofSeconds(30));
        assertThat(servers.get(0).calls()).isZero();

        isHeldUp = false;
        intake.awaitAllBlocks(ofSeconds(1));

        intake.halted = true;
        watch.onClaim(1, 1000);
        net.sim.run(ofSeconds(30));
        assertThat(servers.get(1).calls()).isZero();
    }

    @ParameterizedTest(name = "seed {0}")
    @MethodSource(Seeds.SOURCE)
    void aFetchPausesWhenItsWindowIsFull(long seed) {
        start(seed, 150);
        servers.get(0).catchUp();
        intake.setDiskStalled(true);
        watch.onClaim(0, net.channel.height());
        net.sim.run(GRACE.plusSeconds(1));
        assertThat(intake.next()).isEqualTo(1 + 128);

        intake.setDiskStalled(false);
        intake.awaitAllBlocks(ofSeconds(1));
        assertThat(servers.get(0).calls()).isEqualTo(1);
    }
}
