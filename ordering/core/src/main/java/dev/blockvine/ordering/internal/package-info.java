/**
 * What every engine shares. {@code ChannelOrderer} holds a channel's pool, and leaves the ordering to a
 * {@code Sequencer}: {@code EngineSequencer} runs one {@code Epoch}, with its engine, per configuration, and
 * {@code LogSequencer} cuts blocks from a shared log. Confined to the node's event loop, but for the rules, which run
 * on workers.
 */
@NullMarked
package dev.blockvine.ordering.internal;

import org.jspecify.annotations.NullMarked;
