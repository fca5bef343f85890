/**
 * Assembles an orderer from its channels and their consensus engines. Read {@code OrdererNode} first. This package runs
 * on the event loop.
 */
@NullMarked
package dev.blockvine.node.orderer.internal;

import org.jspecify.annotations.NullMarked;
