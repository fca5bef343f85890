/**
 * Fabric's Deliver and Broadcast protocols, as client and as server.
 *
 * <p>Read {@code OrdererFeed} first: an organisation's leader uses it to pull blocks from the orderers.
 * {@code DeliverService} and {@code BroadcastService} are the servers. {@code LagWatch} fetches blocks that are
 * overdue, {@code PrunedBlockReader} blocks that the ledger no longer keeps, and {@code BlockRepairer} blocks that are
 * damaged on disk.
 *
 * <p>Everything runs on the node's event loop, except for the static helpers and {@code PrunedBlockVerifier}, which
 * workers run.
 */
@NullMarked
package dev.blockvine.bridge.internal;

import org.jspecify.annotations.NullMarked;
