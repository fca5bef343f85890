/**
 * Implements the library's public interfaces over a {@code PeerNode} on a live runtime. Read {@code EmbeddedNode}
 * first. These classes are the border between users' threads and the loop: no user code runs on the loop, and the loop
 * never waits for user code.
 */
@NullMarked
package dev.blockvine.node.internal.embedded;

import org.jspecify.annotations.NullMarked;
