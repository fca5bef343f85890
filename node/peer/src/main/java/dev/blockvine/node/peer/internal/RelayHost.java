package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.BlockFeed;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.election.internal.Election;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.relay.internal.RelayTree;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.trust.internal.ChainTip;
import java.util.Optional;

/**
 * Gives the {@link RelayTree} the channel state that it needs. It also forwards what the relay learns of other peers:
 * their heights go to {@link LagControl}, and a false block manifest deposes the leader that signed it.
 */
record RelayHost(CommitPath commits, BlockFeed feed, Election election, LagControl lag) implements RelayTree.Host {
    @Override
    public ChainTip tip() {
        return commits.tip();
    }

    @Override
    public ByteBudget budget() {
        return commits.budget();
    }

    @Override
    public boolean pullsFromOrdering() {
        return feed.source().isPresent();
    }

    @Override
    public Optional<Peer> leader() {
        return election.leader();
    }

    @Override
    public void onClaim(Peer from, long height) {
        lag.onClaim(from, height);
    }

    @Override
    public void onFalseManifest(Peer signer, long number) {
        election.depose(signer, "it signed a false manifest of block " + number);
    }
}
