/**
 * Elects the leader, which is the node that pulls a channel's blocks from ordering for its organisation. Read
 * {@code Election} first, with the states in {@code Role}. Everything here is confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.election.internal;

import org.jspecify.annotations.NullMarked;
