package dev.blockvine.scenarios.internal.hostile;

import static java.time.Duration.ofNanos;
import static java.time.Duration.ofSeconds;

import dev.blockvine.node.peer.internal.PeerChannel;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.scenarios.internal.bft.ByzantineReplicas;
import dev.blockvine.scenarios.internal.peers.RealPeers;
import dev.blockvine.scenarios.internal.peers.TestChannel;
import dev.blockvine.scenarios.internal.peers.TestPeer;
import dev.blockvine.scenarios.internal.spread.ModelFabricPeer;
import dev.blockvine.simulator.internal.Simulation;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * Checks honest peers against the promises of docs/security.md: their lag is bounded, they have the true configuration
 * and state, and they store only signed bytes.
 */
final class GossipJudge {
    private static final Duration BASE = ofSeconds(20);
    private static final Duration PER_ATTACKER = ofSeconds(8);
    private static final int TRANSFERS = 16;
    private static final Duration AUDIT_PER_MEMBER = ofSeconds(2);
    private static final Duration AUDIT_GRACE = ofSeconds(15);
    private static final Duration FEEDER_TURN = ofSeconds(20);
    private static final Duration JOIN = ofSeconds(60);

    /** For each limit on lag, the longest lag seen so far, as a fraction of that limit. */
    final Map<String, Double> worst = new HashMap<>();

    private final RealPeers net;
    private final Simulation sim;
    private final TestChannel channel;
    private final int attackers;
    private final Duration transfer;
    private final Map<TestPeer, ChainDigest> honest = new LinkedHashMap<>();
    private final List<ModelFabricPeer> fabric = new ArrayList<>();
    private final Map<Long, Long> orderedAtNanos = new HashMap<>();
    private final Map<Long, Long> heldAtNanos = new HashMap<>();

    /** The time from which the limits on lag apply to each peer that joins late. */
    private final Map<TestPeer, Long> dueAtNanos = new LinkedHashMap<>();

    /**
     * Creates a judge, and starts its periodic checks.
     *
     * @param transfer how long the largest block takes on the slowest link
     */
    GossipJudge(RealPeers net, TestChannel channel, int attackers, Duration transfer) {
        this.net = net;
        this.sim = net.sim();
        this.channel = channel;
        this.attackers = attackers;
        this.transfer = transfer;
        tick();
    }

    Duration boundBehindMembers() {
        return BASE.plus(PER_ATTACKER.multipliedBy(attackers)).plus(transfer.multipliedBy(TRANSFERS));
    }

    Duration boundBehindOrdering() {
        return boundBehindMembers()
                .plus(AUDIT_GRACE)
                .plus(AUDIT_PER_MEMBER.multipliedBy(net.peers().size()));
    }

    /**
     * Starts to check an honest peer.
     *
     * @param application the peer's application, or null if it runs none
     */
    void watch(TestPeer peer, ChainDigest application) {
        honest.put(peer, application);
        PeerChannel joined = peer.on(channel);
        checkConfig(peer, joined.ledger().height() - 1);
        joined.ledger()
                .read(
                        joined.ledger().height() - 1,
                        1,
                        0,
                        first -> checkStored(peer, ByzantineReplicas.parse(first.get(0))),
                        failure -> {
                            throw new AssertionError(failure);
                        });
        joined.intake().addListener((block, origin) -> {
            heldAtNanos.putIfAbsent(block.number(), sim.nanos());
            checkStored(peer, block);
        });
    }

    void watch(ModelFabricPeer peer) {
        fabric.add(peer);
    }

    /**
     * Sets the deadline by which a late peer has to have joined.
     *
     * @param backlog how long the chain so far takes on the slowest link
     */
    void awaitJoin(TestPeer peer, Duration backlog) {
        dueAtNanos.put(peer, sim.nanos() + JOIN.plus(backlog.multipliedBy(4)).toNanos());
    }

    void onOrdered() {
        for (long number = channel.height() - 1; number > 0 && !orderedAtNanos.containsKey(number); number--) {
            orderedAtNanos.put(number, sim.nanos());
        }
    }

    boolean isSettled() {
        return honest.keySet().containsAll(dueAtNanos.keySet())
                && fabric.stream().allMatch(peer -> peer.height == channel.height())
                && honest.entrySet().stream()
                        .allMatch(node -> node.getKey().height(channel) == channel.height()
                                && (node.getValue() == null || node.getValue().last == channel.height() - 1));
    }

    void checkAtEnd() {
        honest.forEach((peer, application) -> {
            checkConfig(peer, channel.height() - 1);
            if (application != null && !application.isTrueOf(channel)) {
                throw new AssertionError(peer + " has a false state");
            }
        });
    }

    private void tick() {
        sim.after(ofSeconds(1), this::tick);
        dueAtNanos.forEach((peer, due) -> {
            if (sim.nanos() > due && !honest.containsKey(peer)) {
                throw new AssertionError(peer + " has not joined in time");
            }
        });
        for (TestPeer peer : honest.keySet()) {
            if (peer.on(channel).isHalted()) {
                throw new AssertionError(
                        peer + " has halted: " + peer.on(channel).status().getHalted());
            }
            if (sim.nanos() > dueAtNanos.getOrDefault(peer, 0L)) {
                checkLag(peer, "an honest member", heldAtNanos.get(peer.height(channel)), boundBehindMembers());
                checkLag(peer, "ordering", orderedAtNanos.get(peer.height(channel)), boundBehindOrdering());
            }
        }
        fabric.forEach(peer -> checkLag(
                "the Fabric peer",
                "its feeders",
                heldAtNanos.get(peer.height),
                boundBehindMembers().plus(FEEDER_TURN.multipliedBy(attackers + 1L))));
    }

    private void checkLag(Object node, String behind, Long sinceNanos, Duration bound) {
        Duration lag = ofNanos(sinceNanos == null ? 0 : sim.nanos() - sinceNanos);
        worst.merge(behind, (double) lag.toNanos() / (double) bound.toNanos(), Math::max);
        if (lag.compareTo(bound) > 0) {
            throw new AssertionError(node + " lags " + lag.toSeconds() + "s behind " + behind + ", and the bound is "
                    + bound.toSeconds() + "s");
        }
    }

    private void checkConfig(TestPeer peer, long after) {
        long sequence = 0;
        for (long number = 1; number <= after; number++) {
            sequence += channel.chain().block(number).isConfig() ? 1 : 0;
        }
        if (peer.on(channel).config().sequence() != sequence) {
            throw new AssertionError(peer + " has a false configuration after block " + after);
        }
    }

    /**
     * Checks a stored block as a Fabric peer would. Any set of signatures that meets the policy is accepted, provided
     * that the signatures are exactly as the orderers wrote them.
     */
    private void checkStored(TestPeer peer, LedgerBlock block) {
        LedgerBlock ordered = channel.chain().block(block.number());
        int needed = ordered.signatures().getSignaturesCount() == 4
                ? 3
                : ordered.signatures().getSignaturesCount();
        if (block.size() > ordered.size()) {
            throw new AssertionError(peer + " stores more than the orderers signed, in block " + block.number());
        }
        if (!block.signatures().getValue().equals(ordered.signatures().getValue())
                || !ordered.signatures()
                        .getSignaturesList()
                        .containsAll(block.signatures().getSignaturesList())
                || block.signatures().getSignaturesCount() < needed) {
            throw new AssertionError(peer + " stores other bytes than the orderers signed, in block " + block.number());
        }
    }
}
