/** Chooses the node that pulls a channel's blocks from ordering for its organisation. Start with {@code Election}. Confined to the node's event loop. */
@NullMarked
package dev.blockvine.election.internal;

import org.jspecify.annotations.NullMarked;
