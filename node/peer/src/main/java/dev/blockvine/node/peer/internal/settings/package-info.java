/**
 * Reads a peer's {@code core.yaml}. Read {@code PeerFile} first. This package runs on the thread that starts a node.
 */
@NullMarked
package dev.blockvine.node.peer.internal.settings;

import org.jspecify.annotations.NullMarked;
