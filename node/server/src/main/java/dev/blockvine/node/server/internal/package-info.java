/**
 * Runs a peer or an orderer on real threads, sockets and files. Read {@code LiveNode} first. This package runs on its
 * caller's thread.
 */
@NullMarked
package dev.blockvine.node.server.internal;

import org.jspecify.annotations.NullMarked;
