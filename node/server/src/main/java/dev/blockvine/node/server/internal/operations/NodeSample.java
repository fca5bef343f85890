package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.NodeStatus;
import java.time.Instant;
import java.util.Map;

/**
 * A node's status at one time.
 *
 * @param expiries when each of the node's certificates expires, by the certificate's use
 */
record NodeSample(Instant time, NodeStatus status, Map<String, Instant> expiries) {}
