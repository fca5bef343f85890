/**
 * Assembles the modules into a {@code PeerNode} or an {@code OrdererNode} on any runtime. {@code LiveNode} runs one on
 * real sockets. A node is opened on the caller's thread, and is confined to its event loop from its start.
 */
@NullMarked
package dev.blockvine.node.internal;

import org.jspecify.annotations.NullMarked;
