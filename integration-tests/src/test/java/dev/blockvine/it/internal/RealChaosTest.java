package dev.blockvine.it.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.blockvine.simulator.internal.Seeds;
import dev.blockvine.testkit.ChaosTest;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.testkit.Fault;
import dev.blockvine.testkit.Faults;
import dev.blockvine.testkit.Node;
import dev.blockvine.testkit.Scenario;
import dev.blockvine.testkit.internal.chaos.ProcessNode;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/** Tests the scenario API on real processes. */
class RealChaosTest {
    /** The heap, threads and file descriptors that a process holds. */
    private record Footprint(long heapKilobytes, long threads, long descriptors) {
        static Footprint of(Node node) throws IOException, InterruptedException {
            String pid = Long.toString(((ProcessNode) node).pid());
            // Taking a class histogram collects the garbage first.
            String[] total = Cli.exec(new ProcessBuilder(
                            Path.of(System.getProperty("java.home"), "bin", "jcmd")
                                    .toString(),
                            pid,
                            "GC.class_histogram"))
                    .succeeded()
                    .strip()
                    .split("\\s+", -1);
            return new Footprint(
                    Long.parseLong(total[total.length - 1]) / 1024,
                    count("/proc/" + pid + "/task"),
                    count("/proc/" + pid + "/fd"));
        }

        private static long count(String folder) {
            return new File(folder).list().length;
        }
    }

    @ChaosTest(seeds = 1, realProcesses = true)
    void eachFaultThatProcessesAllowBitesAndIsSurvived(Scenario scenario) {
        Cluster net = scenario.orderers(1).organisations(2).start();
        Node peer = net.node("peer1.org1");
        net.load(10, 1000);
        for (Fault fault : List.of(
                Faults.partition(List.of(peer)),
                Faults.cutOneWay(List.of(net.node("orderer0"), net.node("peer0.org1")), List.of(peer)),
                Faults.delay(peer, ofSeconds(2)),
                Faults.bandwidth(peer, 16_000),
                Faults.pause(peer),
                Faults.crash(peer))) {
            net.inject(fault);
            net.runUntil(fault.description() + " holds it back", ofSeconds(60), () -> net.height() - peer.height() > 8);
            net.heal();
            net.runUntil("it catches up", ofSeconds(60), () -> peer.height() == net.height());
        }
        net.inject(Faults.loss(peer, 0.2));
        net.inject(Faults.reset(peer));
        net.inject(Faults.corruptBlock(peer));
        assertThatThrownBy(() -> net.inject(Faults.fullDisk(peer))).hasMessageContaining("needs the simulator");
        net.settle();
    }

    /**
     * One orderer and one peer are never killed, and are watched for leaks while the other nodes are killed and
     * restarted.
     */
    @ChaosTest(seeds = 1, realProcesses = true)
    @EnabledIfSystemProperty(
            named = Seeds.SOAK,
            matches = "true",
            disabledReason = "It takes half an hour, and needs -Psoak")
    void twoHundredKillsInHalfAnHourLoseNoBlockAndLeakNothing(Scenario scenario) throws Exception {
        Cluster net = scenario.organisations(2, 1).start();
        List<Node> watched = List.of(net.node("orderer3"), net.node("peer0.org1"));
        List<Node> victims =
                net.nodes().stream().filter(node -> !watched.contains(node)).toList();
        Map<Node, List<Footprint>> footprints = new LinkedHashMap<>();
        net.load(5, 1000);
        Duration start = net.elapsed();
        for (int round = 1; round <= 200; round++) {
            Node victim = victims.get(scenario.random().nextInt(victims.size()));
            long height = net.height();
            net.inject(Faults.crash(victim), ofMillis(scenario.random().nextInt(500)));
            if (round % 10 == 0) {
                net.inject(Faults.partition(List.of(watched.get(round / 10 % 2))), ofSeconds(3));
            }
            net.runUntil(victim + " is back", ofMinutes(2), () -> victim.height() > height + 1);
            net.run(start.plusSeconds(9L * round).minus(net.elapsed()));
            if (round % 20 == 0) {
                for (Node node : watched) {
                    footprints.computeIfAbsent(node, first -> new ArrayList<>()).add(Footprint.of(node));
                }
                System.out.println("Round " + round + ", " + net.elapsed().toSeconds() + " s, height " + net.height()
                        + ": " + footprints);
            }
        }
        net.settle();
        for (List<Footprint> all : footprints.values()) {
            Footprint early = all.get(1);
            Footprint late = all.get(all.size() - 1);
            // An orderer remembers its last 150,000 transactions, at a few hundred bytes each.
            assertThat(late.heapKilobytes).isLessThan(early.heapKilobytes + 4096);
            assertThat(late.threads).isLessThan(early.threads + 5);
            assertThat(late.descriptors).isLessThan(early.descriptors + 15);
        }
    }
}
