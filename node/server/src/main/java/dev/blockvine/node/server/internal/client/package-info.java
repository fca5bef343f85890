/** Talks to running nodes, for the command line and for tests. Start with {@code NodeClient}. Calls wait, and each object is for one thread. */
@NullMarked
package dev.blockvine.node.server.internal.client;

import org.jspecify.annotations.NullMarked;
