package dev.blockvine.scenarios.internal.orderers;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bft.internal.PbftProvider;
import dev.blockvine.simnet.internal.CheapSignatures;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.simulator.internal.Simulation;
import dev.blockvine.trust.internal.msp.Trust;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;

/**
 * Measures simulated BFT consenters whose links are the bottleneck. One client sends each transaction to every
 * consenter, as Fabric's Gateway does, and keeps {@code window} transactions in flight.
 */
public record LinkLoad(int consenters, long bitsPerSecond, Duration latency, int transactionBytes, int window) {
    private static final Duration WARM_UP = ofSeconds(1);
    private static final Duration STEP = ofMillis(50);

    /**
     * The figures of one run. The rate is measured after the warm-up. The other figures cover the whole run, until
     * every transaction is ordered.
     *
     * @param shareOfLink the rate of transactions, as a fraction of the rate that one link could carry
     * @param copiesSentByLeader the bytes that the leader has sent to anyone, per byte of ordered transactions
     * @param signatureChecks the signature checks per transaction of all consenters together, including the checks of
     *     votes and blocks
     */
    public record Result(
            double transactionsPerSecond, double shareOfLink, double copiesSentByLeader, double signatureChecks) {}

    /** Returns the load for links of 100 Mbit/s and 20 ms, with 3,000 transactions of 3.2 KB in flight. */
    public static LinkLoad standard(int consenters) {
        return new LinkLoad(consenters, 100_000_000, ofMillis(20), 3200, 3000);
    }

    public Result run(long seed, Duration measured) {
        CheapSignatures signatures = new CheapSignatures();
        RealOrderers cluster = new RealOrderers(
                new SimNet(seed, new Trust(signatures)),
                PbftProvider.TYPE,
                consenters,
                plan -> plan.setBatch(500, 2 << 20, 10 << 20, ofMillis(250)));
        Simulation sim = cluster.sim();
        sim.links().setLatency(latency);
        cluster.replicas().forEach(replica -> replica.host().setBandwidth(bitsPerSecond));
        cluster.replicas().forEach(TestReplica::start);
        sim.run(ofSeconds(1));

        int dataBytes =
                transactionBytes - (cluster.transaction(transactionBytes).size() - transactionBytes);
        int sentInWarmUp = keepLoaded(cluster, dataBytes, 0, WARM_UP);
        int orderedBefore = cluster.orderedCount();
        int sent = keepLoaded(cluster, dataBytes, sentInWarmUp, measured);
        double perSecond = (cluster.orderedCount() - orderedBefore) * 1000.0 / measured.toMillis();
        sim.runUntil(
                "every consenter has every transaction",
                ofSeconds(60),
                () -> cluster.orderedCount() == sent
                        && cluster.replicas().stream()
                                .allMatch(replica ->
                                        replica.height() == cluster.tip().height()));
        // The test's own audit has verified each block's signatures too. Count those checks, so that they are not
        // charged to the consenters.
        long checksOfAudit =
                (cluster.tip().height() - 1) * cluster.tip().config().ordering().quorum();
        return new Result(
                perSecond,
                perSecond * transactionBytes * Byte.SIZE / bitsPerSecond,
                (double) cluster.replica(1).host().bytesSent() / sent / transactionBytes,
                (double) (signatures.checks() - checksOfAudit) / sent);
    }

    /**
     * Keeps {@code window} transactions in flight for {@code duration}, and returns how many transactions have been
     * sent in all.
     */
    private int keepLoaded(RealOrderers cluster, int dataBytes, int sentBefore, Duration duration) {
        int sent = sentBefore;
        for (long step = 0; step < duration.dividedBy(STEP); step++) {
            List<ByteString> more = Stream.generate(() -> cluster.transaction(dataBytes))
                    .limit(window - (sent - cluster.orderedCount()))
                    .toList();
            sent += more.size();
            if (!more.isEmpty()) {
                cluster.replicas().forEach(replica -> replica.broadcast(more));
            }
            cluster.sim().run(STEP);
        }
        return sent;
    }
}
