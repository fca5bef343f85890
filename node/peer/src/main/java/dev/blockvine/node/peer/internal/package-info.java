/**
 * Assembles a peer from the protocols. Read {@code PeerNode} first, and then {@code PeerChannel}. This package runs on
 * the event loop.
 */
@NullMarked
package dev.blockvine.node.peer.internal;

import org.jspecify.annotations.NullMarked;
