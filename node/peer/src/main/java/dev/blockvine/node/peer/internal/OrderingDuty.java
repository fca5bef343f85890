package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.BlockFeed;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.election.internal.LeaderDuty;
import java.time.Duration;

/** What a peer does as its organisation's leader: it pulls the channel's blocks from ordering. */
record OrderingDuty(CommitPath commits, BlockFeed feed, FeedSwitch feedSwitch, ApplicationServices applications)
        implements LeaderDuty {
    @Override
    public void setLeading(boolean leading) {
        feedSwitch.setLeading(leading);
        applications.onElection();
    }

    @Override
    public Duration failingFor() {
        return feed.failingFor();
    }

    @Override
    public long height() {
        return commits.next();
    }
}
