/**
 * The HTTP listener that the admin endpoint and the operations endpoint are served with. It has threads of its own.
 */
@NullMarked
package dev.blockvine.node.server.internal.http;

import org.jspecify.annotations.NullMarked;
