package dev.blockvine.testkit.internal;

import dev.blockvine.trust.internal.provision.ChannelPlan;
import dev.blockvine.trust.internal.provision.SampleChain;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.Predicate;

/** A channel whose blocks are ordered when the scenario says so. */
public final class TestChannel {
    private final TestNetwork network;
    private final SampleChain chain;

    TestChannel(TestNetwork network, SampleChain chain) {
        this.network = network;
        this.chain = chain;
    }

    public String name() {
        return chain.tip().config().channel();
    }

    public SampleChain chain() {
        return chain;
    }

    public long height() {
        return chain.tip().height();
    }

    /** Orders blocks, all at once. */
    public void order(int blocks, int bytesEach) {
        for (int i = 0; i < blocks; i++) {
            chain.add(bytesEach);
        }
        publish();
    }

    /** Orders blocks one at a time, and lets {@code interval} pass after each. */
    public void orderEvery(Duration interval, int blocks, int bytesEach) {
        for (int i = 0; i < blocks; i++) {
            order(1, bytesEach);
            network.sim().run(interval);
        }
    }

    public void reconfigure(ChannelPlan.Edit change) {
        chain.reconfigure(change);
        publish();
    }

    /** Lets the orderers serve what has been added to the chain. */
    public void publish() {
        network.orderers().forEach(ScriptedOrderer::catchUp);
    }

    /** The running peers that have joined. */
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
                        "one leader in " + org.organisation().mspId(),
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
            // This is asked after every event, so it looks at one laggard and not at every peer.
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
