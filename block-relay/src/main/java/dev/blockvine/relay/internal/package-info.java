/**
 * Sends new blocks on within an organisation: {@code RelayTree} between Blockvine nodes, {@code ClassicPush} to and
 * from all others. A block goes on only once it has verified, in order. Confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.relay.internal;

import org.jspecify.annotations.NullMarked;
