package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.HeightQuery;
import dev.blockvine.bridge.internal.PrunedBlockReader;
import dev.blockvine.election.internal.Election;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.node.peer.internal.sidecar.AttachedPeers;
import dev.blockvine.relay.internal.FabricFeeds;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.function.Consumer;

/**
 * Tells {@link FabricFeeds} which Fabric peers to send blocks to, and where to read old blocks and those peers'
 * heights.
 */
record FabricFeedHost(
        AttachedPeers attachedPeers,
        Election election,
        PrunedBlockReader blocks,
        MemberAddresses addresses,
        HeightQuery heights)
        implements FabricFeeds.Host {
    @Override
    public boolean feedsFabric() {
        return attachedPeers.feedsFabric();
    }

    @Override
    public boolean isFedOtherwise(Peer peer) {
        return attachedPeers.isAttached(peer);
    }

    @Override
    public Optional<Peer> leader() {
        return election.leader();
    }

    @Override
    public BlockCursor cursor() {
        return blocks.ownCursor();
    }

    @Override
    public void askHeight(NetworkMember member, Consumer<OptionalLong> onAnswer) {
        addresses
                .of(member)
                .ifPresentOrElse(
                        address -> heights.ask(address, addresses.links().channel(), onAnswer),
                        () -> onAnswer.accept(OptionalLong.empty()));
    }
}
