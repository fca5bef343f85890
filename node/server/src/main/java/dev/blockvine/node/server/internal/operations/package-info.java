/**
 * Shows a running node to its operator through the operations endpoint, and restarts the node when its certificates are
 * renewed. Read {@code NodeDaemon} first. This package runs on threads of its own.
 */
@NullMarked
package dev.blockvine.node.server.internal.operations;

import org.jspecify.annotations.NullMarked;
