/**
 * Fabric's Deliver and Broadcast. {@code OrdererFeed} is a leader's client; {@code DeliverService} and
 * {@code BroadcastService} are the servers. Confined to the node's event loop, but for the static helpers.
 */
@NullMarked
package dev.blockvine.bridge.internal;

import org.jspecify.annotations.NullMarked;
