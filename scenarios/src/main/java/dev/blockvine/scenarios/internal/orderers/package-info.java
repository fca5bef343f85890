/**
 * Runs real ordering nodes on a {@code SimNet}, and audits the blocks that they make. Start with {@code RealOrderers}. Everything runs
 * on the calling thread, but {@code ChainAudit} is thread-safe, because tests on real sockets use it too.
 *
 * <pre>{@code
 * RealOrderers cluster = new RealOrderers(new SimNet(seed), "BFT", 4, plan -> {});
 * cluster.replicas().forEach(TestReplica::start);
 * cluster.order(cluster.replica(1), ofSeconds(5));
 * }</pre>
 */
@NullMarked
package dev.blockvine.scenarios.internal.orderers;

import org.jspecify.annotations.NullMarked;
