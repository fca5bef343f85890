package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.testkit.ChaosTest;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.Node;
import dev.blockvine.testkit.PeerApplication;
import dev.blockvine.testkit.Scenario;
import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Tests that whole networks recover from faults that have stalled other systems. */
class RecoveryTest {
    private static boolean isWhole(NodeHandle handle) {
        try {
            LedgerScan.scan(
                    handle.disk(),
                    handle.ledgerFolder(),
                    block -> LedgerBlock.parse(block).checkData());
            return true;
        } catch (IOException | InvalidDataException damaged) {
            return false;
        }
    }

    @ChaosTest
    void damagedBlocksAreFoundUnreadAndRepairedPastAForger(Scenario scenario) {
        Cluster net = scenario.start();
        net.load(10, 1000);
        net.run(ofSeconds(10));
        net.settle();
        List<NodeHandle> victims = Stream.of("orderer1", "peer2.org1")
                .map(net::node)
                .map(NodeHandle::of)
                .toList();
        for (NodeHandle victim : victims) {
            IntStream.range(0, 3).forEach(i -> net.inject(Faults.corruptBlock(victim)));
            assertThat(isWhole(victim)).isFalse();
            net.inject(Faults.crash(victim), ofSeconds(1));
        }
        net.inject(Faults.forge(net.node("orderer0")));
        net.inject(Faults.forge(net.node("peer0.org1")));
        net.run(ofSeconds(90));
        assertThat(victims)
                .allMatch(RecoveryTest::isWhole)
                .allMatch(victim -> victim.status().orElseThrow().getWarningsCount() == 0);
        victims.forEach(victim -> net.inject(Faults.crash(victim)));
        net.settle();
    }

    @ChaosTest(seeds = 1)
    void aDamagedBlockIsNamedUntilSomeoneCanSendIt(Scenario scenario) {
        Cluster net = scenario.orderers(1).organisations(1).start();
        NodeHandle peer = NodeHandle.of(net.node("peer0.org1"));
        net.load(10, 1000);
        net.run(ofSeconds(3));
        net.settle();
        net.inject(Faults.partition(List.of(peer)));
        net.inject(Faults.corruptBlock(peer));
        net.run(ofSeconds(70));
        assertThat(peer.status().orElseThrow().getWarningsList())
                .singleElement()
                .asString()
                .contains("is damaged on disk");
        net.heal();
        net.run(ofSeconds(20));
        assertThat(isWhole(peer)).isTrue();
    }

    @ChaosTest(seeds = 1)
    void aDamagedGenesisBlockIsRepairedFromTheJoinFileOrFromOthers(Scenario scenario) throws IOException {
        Cluster net = scenario.orderers(1).organisations(2).start();
        List<NodeHandle> peers = net.nodes("org1").stream().map(NodeHandle::of).toList();
        for (NodeHandle peer : peers) {
            peer.flipBit(peer.ledgerFolder().resolve("0000000000000000000.blocks"), 500);
        }
        net.inject(Faults.crash(peers.get(0)), ofSeconds(1));
        net.run(ofSeconds(2));
        assertThat(peers).map(RecoveryTest::isWhole).containsExactly(true, false);
        net.run(ofSeconds(65));
        assertThat(peers).allMatch(RecoveryTest::isWhole);
    }

    @ChaosTest
    void fullDisksHaltCommitsWithAReasonUntilThereIsRoom(Scenario scenario) {
        Cluster net = scenario.start();
        net.load(5, 100);
        List<Node> full = List.of(net.leader(Cluster.ORDERING), net.leader("org1"));
        full.forEach(node -> net.inject(Faults.fullDisk(node)));
        net.run(ofSeconds(15));
        for (Node node : net.nodes()) {
            assertThat(net.height() - node.height() > 30)
                    .as("%s is behind", node)
                    .isEqualTo(full.contains(node));
            assertThat(NodeHandle.of(node).status().orElseThrow().getHalted().contains("No space left"))
                    .isEqualTo(full.contains(node));
        }
        net.settle();
    }

    @ChaosTest
    void aPeerThatRestartsWithItsClockSetBackIsHeardAtOnce(Scenario scenario) {
        Cluster net = scenario.orderers(1).organisations(3).start();
        Node restarted = net.node("peer2.org1");
        net.inject(Faults.clockStep(restarted, ofMinutes(-5)));
        net.inject(Faults.crash(restarted), ofSeconds(1));
        net.load(2, 10);
        net.run(ofSeconds(30));
        assertThat(NodeHandle.of(net.node("peer0.org1")).status().orElseThrow().getMembersList())
                .hasSize(2)
                .allMatch(member -> member.getHeight() > 20);
    }

    @ChaosTest(seeds = 1)
    void aLeaderOfStripesOutlivesOrderingAndAllOtherPeersOfItsOrganisation(Scenario scenario) {
        Cluster net = scenario.orderers(1).organisations(4).start();
        Node leader = net.leader("org1");
        net.submit(new byte[600_000]);
        net.run(ofSeconds(1));
        net.nodes().stream().filter(node -> !node.equals(leader)).forEach(node -> net.inject(Faults.crash(node)));
        net.run(ofSeconds(30));
        net.settle();
    }

    @ChaosTest
    void rollingRestartsOnSlowDisksCommitEachBlockOnce(Scenario scenario) {
        Cluster net = scenario.start();
        net.nodes().forEach(node -> net.inject(Faults.slowDisk(node, ofMillis(400))));
        net.load(10, 100);
        for (Node node : net.nodes()) {
            net.inject(Faults.crash(node), ofSeconds(2));
            net.run(ofMillis(scenario.random().nextInt(2000, 3000)));
        }
        assertThat(net.height()).isGreaterThan(10);
        net.settle();
    }

    @ChaosTest(seeds = 1)
    void aViewChangeAtEveryStepOfACommitLosesNoDecision(Scenario scenario) {
        Set<Integer> ordered = new HashSet<>();
        Cluster net = scenario.organisations(1)
                .application(storage -> new PeerApplication() {
                    @Override
                    public long resumeFrom() {
                        return 1;
                    }

                    @Override
                    public void onBlock(long number, List<byte[]> transactions) {
                        transactions.forEach(data -> assertThat(ordered.add((int) data[0]))
                                .as("it is new")
                                .isTrue());
                    }
                })
                .start();
        // The orderers take about 12 ms after the batch timeout to agree on a block. Each step pauses the leader half a
        // millisecond later, so the steps cover every stage of that agreement.
        for (int step = 0; step < 32; step++) {
            Node leader = net.leader(Cluster.ORDERING);
            net.submit(new byte[] {(byte) step});
            net.run(ClusterBackend.BATCH_TIMEOUT.plus(ofMillis(step).dividedBy(2)));
            net.inject(Faults.pause(leader));
            net.runUntil(
                    "another leader",
                    ofSeconds(30),
                    () -> net.nodes(Cluster.ORDERING).stream()
                            .anyMatch(node -> !node.equals(leader) && node.isLeading()));
            net.settle();
            assertThat(ordered).contains(step);
        }
    }

    @ChaosTest(seeds = 2)
    void aPausedReplicaCatchesUpUnderLoadAndIdle(Scenario scenario) {
        Cluster net = scenario.organisations(1).start();
        Node paused = net.node("orderer3");
        for (int perSecondAfter : List.of(100, 0)) {
            net.inject(Faults.pause(paused));
            net.load(500, 10);
            for (int second = Seeds.size(2, 20); second > 0; second--) {
                long before = net.height();
                net.run(ofSeconds(1));
                assertThat(net.height() - before).isGreaterThan(40);
            }
            net.load(perSecondAfter, 10);
            net.heal();
            net.runUntil("it catches up", ofSeconds(10), () -> net.height() - paused.height() < 2);
            net.settle();
        }
    }

    @ChaosTest(seeds = 1)
    void aHundredLeadersComeAndGoWhileOrderingIsDown(Scenario scenario) {
        Cluster net = scenario.orderers(1).organisations(3).start();
        net.inject(Faults.crash(net.node("orderer0")));
        for (int flips = 0; flips < 100; flips++) {
            Node leader = net.leader("org1");
            Runnable resume = Faults.pause(leader).begin();
            net.runUntil(
                    "another leader",
                    ofMinutes(1),
                    () -> net.nodes("org1").stream().filter(Node::isLeading).count() > 1);
            resume.run();
        }
        net.settle();
        assertThat(net.nodes("org1"))
                .filteredOn(peer ->
                        NodeHandle.of(peer).status().orElseThrow().getSource().startsWith("ordering"))
                .hasSize(1);
    }

    @ChaosTest
    void aPeerThatStopsReadingCostsBoundedMemoryAndDelaysNobody(Scenario scenario) {
        Cluster net = scenario.orderers(1).organisations(3).start();
        Node leader = net.leader("org1");
        List<Node> followers =
                net.nodes("org1").stream().filter(peer -> !peer.equals(leader)).toList();
        net.inject(Faults.pause(followers.get(0)));
        net.load(5, 200_000);
        net.run(ofSeconds(2));
        for (int block = 0; block < 40; block++) {
            long height = net.height();
            net.runUntil("a block", ofSeconds(1), () -> net.height() > height);
            net.runUntil(
                    "the other has it", ofMillis(30), () -> followers.get(1).height() > height);
        }
        net.settle();
    }
}
