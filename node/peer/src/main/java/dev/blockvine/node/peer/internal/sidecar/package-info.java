/**
 * Lets a peer stand in for the orderers of unmodified Fabric peers. Read {@code AttachedPeers} first. This package runs
 * on the event loop.
 */
@NullMarked
package dev.blockvine.node.peer.internal.sidecar;

import org.jspecify.annotations.NullMarked;
