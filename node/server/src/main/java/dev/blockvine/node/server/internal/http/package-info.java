/** Holds {@code HttpListener}, which serves the admin endpoint and the operations endpoint on threads of its own. */
@NullMarked
package dev.blockvine.node.server.internal.http;

import org.jspecify.annotations.NullMarked;
