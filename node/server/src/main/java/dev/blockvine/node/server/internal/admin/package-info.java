/** Fabric's channel participation API, as server and as client. It runs on threads of its own. */
@NullMarked
package dev.blockvine.node.server.internal.admin;

import org.jspecify.annotations.NullMarked;
