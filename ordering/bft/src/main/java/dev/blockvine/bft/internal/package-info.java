/**
 * The BFT engine, which is PBFT over a hash chain. docs/bft.md gives the protocol and explains why it is safe. Each
 * consenter runs one replica, and up to f of 3f + 1 replicas may be Byzantine.
 *
 * <p>Read {@code Pbft} first, which routes the messages. {@code View} orders blocks within one view, {@code
 * LeaderMonitor} decides when to leave the view, {@code ViewChanger} moves between views, and {@code PersistentState}
 * holds what must survive a crash. Everything runs on the engine's one thread, and reaches the node only through {@code
 * ConsensusContext}.
 */
@NullMarked
package dev.blockvine.bft.internal;

import org.jspecify.annotations.NullMarked;
