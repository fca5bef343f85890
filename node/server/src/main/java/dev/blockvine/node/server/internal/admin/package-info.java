/**
 * Implements Fabric's channel participation API, as server and as client. Read {@code AdminServer} first. The server
 * runs on HTTP threads of its own, and the client on its caller's thread.
 */
@NullMarked
package dev.blockvine.node.server.internal.admin;

import org.jspecify.annotations.NullMarked;
