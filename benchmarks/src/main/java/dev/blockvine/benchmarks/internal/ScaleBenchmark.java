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

/** One large organisation in the simulator: first without faults, then with a third of it hostile, then with half of it dead. */
final class ScaleBenchmark {
    static final int BLOCK_BYTES = 2_000_000;
    static final long BITS_PER_SECOND = 100_000_000;
    static final Duration LATENCY = ofMillis(20);

    private static final Duration PERIOD = ofSeconds(1);
    private static final int CLEAN_BLOCKS = 5;
    private static final int HOSTILE_BLOCKS = 24;
    private static final int SETTLED_AFTER = 20;

    private ScaleBenchmark() {}

    /** Bytes sent and received count together. */
    record Quiet(double meanKilobytesPerSecond, double mostKilobytesPerSecond, double meanLinks, int mostLinks) {}

    /** @param firstMillis for the first large block of the channel, before the stripes' trees stand */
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

    /** Takes the numbers of nodes, apart by commas, and prints the results as JSON. */
    public static void main(String[] args) {
        System.out.println(new Gson()
                .toJson(Pattern.compile(",")
                        .splitAsStream(args[0])
                        .map(size -> measure(Integer.parseInt(size), 1))
                        .toList()));
    }

    private static Result measure(int nodes, long seed) {
        Progress.say("Starting %d simulated nodes", nodes);
        LargeOrgSimulation crowd = new LargeOrgSimulation(seed, nodes, BITS_PER_SECOND, LATENCY);
        Progress.say(
                "All see each other after %d simulated seconds", crowd.sim().nanos() / 1_000_000_000);
        // The links of the start-up have lapsed by then.
        crowd.sim().run(ofSeconds(60));
        Duration window = ofSeconds(75);
        LongSummaryStatistics bytes = crowd.idle(window);
        Quiet idle = new Quiet(
                bytes.getAverage() / window.toMillis(),
                (double) bytes.getMax() / window.toMillis(),
                crowd.links().getAverage(),
                crowd.links().getMax());
        Progress.say("%s", idle);

        long first = order(crowd, 2).get(0).spread().toMillis();
        List<LargeOrgSimulation.Trip> trips = order(crowd, CLEAN_BLOCKS);
        Clean clean = new Clean(
                first,
                millis(trips),
                most(trips, LargeOrgSimulation.Trip::meanReceived),
                most(trips, LargeOrgSimulation.Trip::mostReceived),
                most(trips, LargeOrgSimulation.Trip::sentByLeader),
                crowd.links().getAverage(),
                crowd.links().getMax());
        double usual = trips.stream()
                .mapToLong(trip -> trip.spread().toMillis())
                .average()
                .orElseThrow();

        Hostile withholding = sabotage(crowd, RelayAttack.WITHHOLD, usual);
        Hostile corrupting = sabotage(crowd, RelayAttack.CORRUPT, usual);

        TestPeer leader = crowd.leader();
        crowd.channel().order(1, BLOCK_BYTES);
        crowd.sim().run(ofMillis(300));
        crowd.draw(nodes / 2 - 1).forEach(TestPeer::crash);
        leader.crash();
        crowd.channel().order(2, BLOCK_BYTES);
        return new Result(
                nodes,
                idle,
                clean,
                withholding,
                corrupting,
                crowd.channel().awaitTip(ofMinutes(5)).toMillis());
    }

    /** Afterwards the hostile nodes behave again, and run until they have been forgiven. */
    private static Hostile sabotage(LargeOrgSimulation crowd, RelayAttack sabotage, double usualMillis) {
        List<TestPeer> hostile = crowd.draw(crowd.honest().size() / 3);
        hostile.forEach(peer -> peer.host().setCensor(sabotage));
        List<Long> millis = millis(order(crowd, HOSTILE_BLOCKS));
        hostile.forEach(peer -> peer.host().setCensor((method, message) -> message));
        crowd.honest().addAll(hostile);
        if (sabotage == RelayAttack.WITHHOLD) {
            crowd.sim().run(ofSeconds(65));
            order(crowd, 2);
        }
        return new Hostile(
                millis,
                Collections.max(millis) / usualMillis,
                Collections.max(millis.subList(SETTLED_AFTER, HOSTILE_BLOCKS)) / usualMillis);
    }

    private static List<LargeOrgSimulation.Trip> order(LargeOrgSimulation crowd, int blocks) {
        return Stream.generate(() -> {
                    LargeOrgSimulation.Trip trip = crowd.order(BLOCK_BYTES, PERIOD);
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
