/**
 * The interface for consensus engines. An engine is only its protocol: admission, batching, links, the write-ahead
 * log, timers, catch-up and reconfiguration are provided through its {@code ConsensusContext}. Start with
 * {@code ConsensusEngine}, and register a {@code ConsensusProvider} as a service.
 */
@NullMarked
package dev.blockvine.ordering;

import org.jspecify.annotations.NullMarked;
