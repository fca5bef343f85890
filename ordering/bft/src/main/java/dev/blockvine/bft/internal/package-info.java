/**
 * The BFT engine, which is PBFT over a hash chain. docs/bft.md gives the protocol and explains why
 * it is safe. <em>Replica</em> is the PBFT paper's word for a consenter, and this package uses it
 * throughout. Of 3f + 1 replicas, up to <em>f</em> may be Byzantine. A <em>view</em> is a period
 * with one leader. A <em>commit vote</em> is a step of the protocol, whereas a <em>committed
 * block</em> is one that is durable in the ledger.
 *
 * <p>Read {@code Pbft} first, which routes the messages. {@code View} orders blocks within one
 * view, {@code LeaderMonitor} decides when to leave the view, {@code ViewChanger} moves between
 * views, and {@code PersistentState} holds what must survive a crash. Everything runs on the
 * engine's one thread, and reaches the node only through {@code ConsensusContext}.
 */
@NullMarked
package dev.blockvine.bft.internal;

import org.jspecify.annotations.NullMarked;
