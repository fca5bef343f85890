/**
 * Forwards new blocks within an organisation. {@code RelayTree} does so between nodes that speak the relay protocol,
 * and is the class to read first. It leaves large blocks to {@code Stripes}. {@code FabricFeeds} sends blocks to Fabric
 * peers, and {@code ClassicPush} sends them between Blockvine nodes when either has the relay turned off.
 *
 * <p>A whole block is forwarded once it has been verified as the next block of the chain. A chunk is forwarded once it
 * matches its block's signed manifest. Everything runs on the node's event loop, except for hashing and signatures,
 * which run on workers.
 */
@NullMarked
package dev.blockvine.relay.internal;

import org.jspecify.annotations.NullMarked;
