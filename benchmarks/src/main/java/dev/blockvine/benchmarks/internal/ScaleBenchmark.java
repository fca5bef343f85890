package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.gson.Gson;
import dev.blockvine.scenarios.internal.peers.LargeOrgSimulation;
import dev.blockvine.scenarios.internal.peers.RelayAttack;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.function.ToDoubleFunction;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Simulates one large organisation: first without faults, then with a third of its peers hostile, and then with half of
 * them crashed.
 */
final class ScaleBenchmark {
    static final int BLOCK_BYTES = 2_000_000;
    static final long BITS_PER_SECOND = 100_000_000;
    static final Duration LATENCY = ofMillis(20);

    private static final Duration PERIOD = ofSeconds(1);
    private static final int CLEAN_BLOCKS = 5;
    private static final int HOSTILE_BLOCKS = 24;
    private static final int SETTLED_AFTER = 20;

    private ScaleBenchmark() {}

    /** The traffic and links of an idle organisation. Bytes sent and received count together. */
    record Quiet(double meanKilobytesPerSecond, double mostKilobytesPerSecond, double meanLinks, int mostLinks) {}

    /**
     * The figures without faults.
     *
     * @param firstMillis the time for the channel's first large block, which is slower because the relay has not yet
     *     built a tree for each stripe (each part into which large blocks are split)
     */
    record Clean(
            long firstMillis,
            List<Long> millis,
            double meanReceived,
            double mostReceived,
            double sentByLeader,
            double meanLinks,
            int mostLinks) {}

    record Hostile(List<Long> millis, double worstRatio, double worstRatioAfter20Blocks) {}

    record Result(
            int nodes, Quiet idle, Clean clean, Hostile withholding, Hostile corrupting, long millisAfterHalfCrash) {}

    /** Takes a comma-separated list of node counts, and prints the results as JSON. */
    public static void main(String[] args) {
        System.out.println(new Gson()
                .toJson(Pattern.compile(",")
                        .splitAsStream(args[0])
                        .map(size -> measure(Integer.parseInt(size), 1))
                        .toList()));
    }

    private static Result measure(int nodes, long seed) {
        Progress.say("Starting %d simulated nodes", nodes);
        LargeOrgSimulation simulation = new LargeOrgSimulation(seed, nodes, BITS_PER_SECOND, LATENCY);
        Progress.say(
                "All see each other after %d simulated seconds",
                simulation.sim().nanos() / 1_000_000_000);
        // After a minute, the links that were opened during start-up have expired.
        simulation.sim().run(ofSeconds(60));
        Duration window = ofSeconds(75);
        LongSummaryStatistics bytes = simulation.idle(window);
        Quiet idle = new Quiet(
                bytes.getAverage() / window.toMillis(),
                (double) bytes.getMax() / window.toMillis(),
                simulation.links().getAverage(),
                simulation.links().getMax());
        Progress.say("%s", idle);

        long first = order(simulation, 2).get(0).spread().toMillis();
        List<LargeOrgSimulation.Trip> trips = order(simulation, CLEAN_BLOCKS);
        Clean clean = new Clean(
                first,
                millis(trips),
                most(trips, LargeOrgSimulation.Trip::meanReceived),
                most(trips, LargeOrgSimulation.Trip::mostReceived),
                most(trips, LargeOrgSimulation.Trip::sentByLeader),
                simulation.links().getAverage(),
                simulation.links().getMax());
        double usual = trips.stream()
                .mapToLong(trip -> trip.spread().toMillis())
                .average()
                .orElseThrow();

        Hostile withholding = attack(simulation, RelayAttack.WITHHOLD, usual);
        Hostile corrupting = attack(simulation, RelayAttack.CORRUPT, usual);

        TestPeer leader = simulation.leader();
        simulation.channel().order(1, BLOCK_BYTES);
        simulation.sim().run(ofMillis(300));
        simulation.draw(nodes / 2 - 1).forEach(TestPeer::crash);
        leader.crash();
        simulation.channel().order(2, BLOCK_BYTES);
        return new Result(
                nodes,
                idle,
                clean,
                withholding,
                corrupting,
                simulation.channel().awaitTip(ofMinutes(5)).toMillis());
    }

    /**
     * Measures blocks while a third of the nodes attack the relay. Afterwards the attackers become honest again. If the
     * attack was to withhold blocks, the simulation then runs until the other nodes have stopped avoiding the
     * attackers.
     */
    private static Hostile attack(LargeOrgSimulation simulation, RelayAttack attack, double usualMillis) {
        List<TestPeer> hostile = simulation.draw(simulation.honest().size() / 3);
        hostile.forEach(peer -> peer.host().setCensor(attack));
        List<Long> millis = millis(order(simulation, HOSTILE_BLOCKS));
        hostile.forEach(peer -> peer.host().setCensor((method, message) -> message));
        simulation.honest().addAll(hostile);
        if (attack == RelayAttack.WITHHOLD) {
            simulation.sim().run(ofSeconds(65));
            order(simulation, 2);
        }
        return new Hostile(
                millis,
                Collections.max(millis) / usualMillis,
                Collections.max(millis.subList(SETTLED_AFTER, HOSTILE_BLOCKS)) / usualMillis);
    }

    private static List<LargeOrgSimulation.Trip> order(LargeOrgSimulation simulation, int blocks) {
        return Stream.generate(() -> {
                    LargeOrgSimulation.Trip trip = simulation.order(BLOCK_BYTES, PERIOD);
                    Progress.say(
                            "%d ms; copies received %.3f, at most %.3f; sent by the leader %.2f",
                            trip.spread().toMillis(), trip.meanReceived(), trip.mostReceived(), trip.sentByLeader());
                    return trip;
                })
                .limit(blocks)
                .toList();
    }

    private static List<Long> millis(List<LargeOrgSimulation.Trip> trips) {
        return trips.stream().map(trip -> trip.spread().toMillis()).toList();
    }

    private static double most(List<LargeOrgSimulation.Trip> trips, ToDoubleFunction<LargeOrgSimulation.Trip> figure) {
        return trips.stream().mapToDouble(figure).max().orElseThrow();
    }
}
