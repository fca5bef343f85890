/**
 * Closes gaps in a channel's ledger with blocks from other nodes. {@code CatchUp} requests ranges of blocks, and is the
 * class to read first. {@code RangeServer} answers such requests, including Fabric's remote state requests. Everything
 * runs on the node's event loop.
 */
@NullMarked
package dev.blockvine.sync.internal;

import org.jspecify.annotations.NullMarked;
