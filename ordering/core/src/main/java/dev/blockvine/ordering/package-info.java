/**
 * The interface for consensus engines. An engine implements only its protocol. The node provides admission, batching,
 * links, the write-ahead log, timers, catch-up and reconfiguration, through the engine's {@code ConsensusContext}. Read
 * {@code ConsensusEngine} first, and register a {@code ConsensusProvider} as a service. An engine runs on its node's
 * event loop.
 *
 * <p>In this package a <em>member</em> is a consenter, an <em>endorsement</em> is an orderer's signature over a block
 * (not Fabric's endorsement of a transaction), and a <em>note</em> is a block's consenter metadata.
 */
@NullMarked
package dev.blockvine.ordering;

import org.jspecify.annotations.NullMarked;
