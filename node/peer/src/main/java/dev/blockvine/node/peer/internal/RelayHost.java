package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.BlockFeed;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.election.internal.Election;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.relay.internal.RelayTree;
import dev.blockvine.runtime.internal.ByteBudget;
import dev.blockvine.trust.internal.ChainTip;
import java.util.Optional;

/** Answers the relay's questions about its channel, and passes on what the relay learns of other peers. */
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
