/**
 * Tracks which nodes are alive and which are on each channel, by Fabric's alive and StateInfo messages. Read
 * {@code Discovery} first, for the alive members, and then {@code ChannelMembership}, for the channels' views.
 * Everything here is confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.membership.internal;

import org.jspecify.annotations.NullMarked;
