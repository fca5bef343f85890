/**
 * Authenticated links between nodes, in both dialects, and the routing of their messages to protocols. Start with
 * {@code Gossip}. Records are immutable; everything else is confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.gossip.internal;

import org.jspecify.annotations.NullMarked;
