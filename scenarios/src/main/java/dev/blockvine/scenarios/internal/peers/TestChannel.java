package dev.blockvine.scenarios.internal.peers;

import dev.blockvine.simnet.internal.SimChannel;
import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.Predicate;

/**
 * The real peers of one {@link SimChannel}. A scenario orders blocks here, and then waits until the peers have reached
 * the expected state.
 */
public final class TestChannel {
    private final RealPeers network;
    private final SimChannel channel;

    TestChannel(RealPeers network, SimChannel channel) {
        this.network = network;
        this.channel = channel;
    }

    public SimChannel simChannel() {
        return channel;
    }

    public String name() {
        return channel.name();
    }

    public SampleChain chain() {
        return channel.chain();
    }

    public long height() {
        return channel.height();
    }

    /** Orders blocks, all at once. */
    public void order(int blocks, int bytesEach) {
        channel.order(blocks, bytesEach);
    }

    /** Orders blocks one at a time, and runs the simulation for {@code interval} after each. */
    public void orderEvery(Duration interval, int blocks, int bytesEach) {
        channel.orderEvery(interval, blocks, bytesEach);
    }

    /** Orders a config block. */
    public void reconfigure(ChannelPlan.Edit change) {
        channel.reconfigure(change);
    }

    /** Lets the orderers serve what has been added to the chain. */
    public void publish() {
        channel.publish();
    }

    /** Returns the running peers that have joined the channel. */
    public List<TestPeer> peers() {
        return network.peers().stream()
                .filter(peer -> peer.isRunning() && peer.hasJoined(this))
                .toList();
    }

    public List<TestPeer> leaders(TestOrg org) {
        return org.peers().stream()
                .filter(peer -> peer.isRunning()
                        && peer.hasJoined(this)
                        && peer.on(this).isLeading())
                .toList();
    }

    /** Runs until the organisation has exactly one leader. */
    public TestPeer awaitLeader(TestOrg org, Duration limit) {
        network.sim()
                .runUntil(
                        "one leader in " + org.simOrg().mspId(),
                        limit,
                        () -> leaders(org).size() == 1);
        return leaders(org).get(0);
    }

    /** Runs until every running peer has the whole chain, and returns how long that took. */
    public Duration awaitTip(Duration limit) {
        return awaitTip(peers(), limit);
    }

    public Duration awaitTip(List<TestPeer> peers, Duration limit) {
        return awaitAll(peers, "height " + height(), limit, peer -> peer.height(this) == height());
    }

    /** Runs until every running peer sees every other on the channel. */
    public Duration awaitFullViews(Duration limit) {
        List<TestPeer> peers = peers();
        return awaitAll(
                peers, "a full view", limit, peer -> peer.on(this).view().size() == peers.size() - 1);
    }

    private Duration awaitAll(List<TestPeer> peers, String goal, Duration limit, Predicate<TestPeer> reached) {
        Deque<TestPeer> waiting = new ArrayDeque<>(peers);
        try {
            // This condition is checked after every event, so it looks only at the first lagging
            // peer.
            return network.sim().runUntil(goal + " on " + name(), limit, () -> {
                while (!waiting.isEmpty() && reached.test(waiting.element())) {
                    waiting.remove();
                }
                return waiting.isEmpty();
            });
        } catch (AssertionError e) {
            List<String> laggards = waiting.stream()
                    .filter(reached.negate())
                    .limit(5)
                    .map(peer -> peer + " at height " + peer.height(this))
                    .toList();
            throw new AssertionError(e.getMessage() + "; waiting for " + laggards, e);
        }
    }
}
