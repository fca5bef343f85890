/**
 * Turns transactions into blocks: {@code BroadcastAdmission} checks them, {@code BlockCutter} batches them, and
 * {@code SoloEngine} orders the batches on one node. Confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.ordering.internal;

import org.jspecify.annotations.NullMarked;
