/**
 * What every engine shares. {@code ChannelOrderer} holds a channel's pool, links and log, and runs one {@code Epoch},
 * with its engine, per configuration. Confined to the node's event loop, but for the rules, which run on workers.
 */
@NullMarked
package dev.blockvine.ordering.internal;

import org.jspecify.annotations.NullMarked;
