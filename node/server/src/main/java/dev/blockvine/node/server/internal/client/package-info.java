/**
 * Talks to running nodes, for the command line and for tests. Read {@code NodeClient} first. Calls block the caller's
 * thread, and each object is for one thread unless it says otherwise.
 */
@NullMarked
package dev.blockvine.node.server.internal.client;

import org.jspecify.annotations.NullMarked;
