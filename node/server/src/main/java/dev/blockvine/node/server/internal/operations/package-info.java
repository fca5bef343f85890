/** A running node as its operator sees it: the operations endpoint, and the renewal of certificates. It runs on threads of its own. */
@NullMarked
package dev.blockvine.node.server.internal.operations;

import org.jspecify.annotations.NullMarked;
