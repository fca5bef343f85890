package dev.blockvine.scenarios.internal.peers;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Simulation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.IntSummaryStatistics;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.function.ToLongFunction;
import java.util.stream.IntStream;

/**
 * Simulates one organisation of many relay nodes on equal links, and measures the time and traffic that a block takes
 * there.
 */
public final class LargeOrgSimulation {
    private static final Duration LIMIT = ofMinutes(3);

    private final RealPeers net;
    private final TestOrg org;
    private final TestChannel channel;
    private final List<TestPeer> honest;

    /**
     * The time and traffic of one block. Traffic is counted in multiples of the block's size, and includes all other
     * messages that were sent meanwhile.
     *
     * @param spread the time from when the leader had verified the block until the last honest node had the block on
     *     disk
     * @param mostReceived the most copies that any honest node received
     */
    public record Trip(Duration spread, double meanReceived, double mostReceived, double sentByLeader) {}

    /** Starts the nodes within a few seconds, and runs until they all see each other and there is one leader. */
    public LargeOrgSimulation(long seed, int nodes, long bitsPerSecond, Duration latency) {
        net = new RealPeers(new SimNet(seed), 1);
        org = net.addOrg("org1", nodes);
        channel = net.addChannel("mychannel", org);
        honest = new ArrayList<>(org.peers());
        net.sim().links().setLatency(latency);
        net.orderers().get(0).start();
        for (TestPeer peer : honest) {
            peer.host().setBandwidth(bitsPerSecond);
            peer.shareBlocks(channel);
            peer.start();
            net.sim().run(ofMillis(10));
        }
        channel.awaitFullViews(LIMIT);
        net.sim().run(ofSeconds(5));
        leader();
    }

    public Simulation sim() {
        return net.sim();
    }

    public TestOrg org() {
        return org;
    }

    public TestChannel channel() {
        return channel;
    }

    public List<TestPeer> honest() {
        return honest;
    }

    public TestPeer leader() {
        return channel.awaitLeader(org, LIMIT);
    }

    /** Picks {@code count} random nodes other than the leader, stops counting them as honest, and returns them. */
    public List<TestPeer> draw(int count) {
        TestPeer leader = leader();
        List<TestPeer> drawn = List.copyOf(Randoms.sample(
                honest.stream().filter(peer -> !peer.equals(leader)).toList(), count, sim().random()));
        honest.removeAll(drawn);
        return drawn;
    }

    /** Orders one block, and runs until every honest node has it and {@code period} is over. */
    public Trip order(int bytes, Duration period) {
        TestPeer leader = leader();
        long[] received = counters(Host::bytesReceived);
        long sent = leader.host().bytesSent();
        long startNanos = sim().nanos();
        channel.order(1, bytes);
        Ledger first = leader.on(channel).ledger();
        sim().runUntil("the leader has the block", LIMIT, () -> first.appendedHeight() == channel.height());
        Duration spread = channel.awaitTip(honest, LIMIT);
        sim().run(Durations.max(Duration.ZERO, period.minusNanos(sim().nanos() - startNanos)));
        double size = channel.chain().block(channel.height() - 1).size();
        LongSummaryStatistics in = since(received, Host::bytesReceived);
        return new Trip(
                spread,
                in.getAverage() / size,
                in.getMax() / size,
                (leader.host().bytesSent() - sent) / size);
    }

    /** Runs for {@code duration}, and returns statistics of the bytes that each honest node sent and received. */
    public LongSummaryStatistics idle(Duration duration) {
        ToLongFunction<Host> both = host -> host.bytesReceived() + host.bytesSent();
        long[] before = counters(both);
        sim().run(duration);
        return since(before, both);
    }

    public IntSummaryStatistics links() {
        return honest.stream().mapToInt(peer -> peer.node().links()).summaryStatistics();
    }

    private long[] counters(ToLongFunction<Host> counter) {
        return honest.stream().map(TestPeer::host).mapToLong(counter).toArray();
    }

    private LongSummaryStatistics since(long[] before, ToLongFunction<Host> counter) {
        long[] now = counters(counter);
        return IntStream.range(0, now.length).mapToLong(i -> now[i] - before[i]).summaryStatistics();
    }
}
