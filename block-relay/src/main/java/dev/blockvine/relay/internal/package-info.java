/**
 * Sends new blocks on within an organisation: {@code RelayTree} between relay nodes, {@code FabricFeeds} to Fabric
 * peers, and {@code ClassicPush} to all others. A whole block goes on once it has verified, in order; a chunk, once it
 * matches its block's signed manifest. Confined to the node's event loop.
 */
@NullMarked
package dev.blockvine.relay.internal;

import org.jspecify.annotations.NullMarked;
