package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.ConnectionPool;
import dev.blockvine.bridge.internal.SourceFeed;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.Discovery;
import org.jspecify.annotations.Nullable;

/**
 * Holds the objects that all channels of a peer share.
 *
 * @param source user code that supplies new blocks, or null if blocks come from the orderers
 */
record PeerContext(
        PeerSettings settings,
        Gossip gossip,
        Discovery discovery,
        ChannelMembership membership,
        ConnectionPool calls,
        SourceFeed.@Nullable Source source) {}
