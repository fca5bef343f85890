/**
 * Keeps authenticated links between nodes, and routes their messages to the protocols. Links speak one of two dialects:
 * <i>classic</i>, which is Fabric's gossip, and <i>relay</i>, which only Blockvine nodes speak.
 *
 * <p>Read {@code Gossip} first, and then {@code ChannelLinks}. Records are immutable, and workers may use them.
 * Everything else is confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.gossip.internal;

import org.jspecify.annotations.NullMarked;
