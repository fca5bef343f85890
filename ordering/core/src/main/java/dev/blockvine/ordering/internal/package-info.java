/**
 * The parts of an orderer that every consensus engine shares. Read {@code ChannelOrderer} first. It
 * holds a channel's transaction pool, and leaves the ordering to one of two kinds of {@code
 * Sequencer}. {@code EngineSequencer} runs a consensus engine (BFT or solo), in a new {@code Epoch}
 * for each configuration. {@code LogSequencer} cuts blocks from a shared log (Raft or Kafka).
 *
 * <p>The classes run on the node's event loop, except for those that say that any thread may use
 * them. Here a <em>key</em> is a {@code TransactionKey} unless a comment says otherwise, and a
 * <em>note</em> is a block's consenter metadata.
 */
@NullMarked
package dev.blockvine.ordering.internal;

import org.jspecify.annotations.NullMarked;
