package dev.blockvine.node.server.internal.operations;

import dev.blockvine.proto.internal.wire.NodeStatus;
import java.time.Instant;
import java.util.Map;

/**
 * A node at one time.
 *
 * @param expiries of its certificates, by use
 */
record NodeSample(Instant time, NodeStatus status, Map<String, Instant> expiries) {}
