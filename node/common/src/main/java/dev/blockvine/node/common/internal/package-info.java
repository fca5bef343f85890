/**
 * The parts that peers and orderers share: the interface of a node, and the status service. Read {@code NodeCore}
 * first. This package runs on the event loop.
 */
@NullMarked
package dev.blockvine.node.common.internal;

import org.jspecify.annotations.NullMarked;
