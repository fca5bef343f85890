/**
 * Implements the runtime with real threads, gRPC and files. Read {@code LiveRuntime} first. Netty's threads do the
 * network's work, and hand each event to the node's loop.
 */
@NullMarked
package dev.blockvine.runtime.internal.live;

import org.jspecify.annotations.NullMarked;
