package dev.blockvine.node.peer.internal;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.Timestamp;
import dev.blockvine.bridge.internal.BlockFeed;
import dev.blockvine.channel.internal.CommitPath;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.proto.internal.wire.ChannelStatus;
import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;
import java.time.Instant;
import java.util.Optional;

/**
 * Works out whether a peer has caught up with a channel and, if it has not, the reason to show in its status. Confined
 * to the loop.
 */
final class SyncStatus {
    /** If the source of blocks sends nothing for this duration, it is taken to have sent all the blocks that it has. */
    private static final Duration PAUSE = ofSeconds(1);
    /**
     * A block counts as new, and so shows that this peer has reached the end of the chain, if its first transaction is
     * recent. The age limit is the sum of this duration, the batch timeout and an allowance of up to
     * {@link #MAX_EXTRA_AGE}.
     */
    private static final Duration FRESH = ofSeconds(2);
    /**
     * The upper limit of an allowance that is added to {@link #FRESH} for slow clients and clock skew. Up to this
     * limit, the allowance equals the time for which this peer has had a source of blocks.
     */
    private static final Duration MAX_EXTRA_AGE = ofMinutes(1);
    /**
     * How many blocks the other peers' median height may be ahead, while blocks keep arriving, before this peer counts
     * as behind.
     */
    private static final int SLACK = 10;

    private static final Duration STALL = ofSeconds(3);

    private final EventLoop loop;
    private final ChannelView view;
    private final CommitPath commits;
    private final BlockFeed feed;
    private long eventAtNanos;
    private long sourceAtNanos;
    private boolean hasSource;
    private boolean atTip;
    private long timedBlocks;
    private double latencySeconds;

    SyncStatus(EventLoop loop, ChannelView view, CommitPath commits, BlockFeed feed) {
        this.loop = loop;
        this.view = view;
        this.commits = commits;
        this.feed = feed;
        this.eventAtNanos = loop.nanos();
    }

    void start() {
        commits.addListener((block, origin) -> onBlock(block));
    }

    private void onBlock(LedgerBlock block) {
        Timestamp made = block.firstTransaction().header().getTimestamp();
        Instant now = loop.now();
        double age = (double) now.getEpochSecond()
                - (double) made.getSeconds()
                + (now.getNano() - (double) made.getNanos()) / 1e9;
        sourceAtNanos = hasSource ? sourceAtNanos : loop.nanos();
        Duration extraAge = Durations.min(MAX_EXTRA_AGE, loop.since(sourceAtNanos));
        boolean isFresh = age
                <= (double) FRESH.plus(extraAge)
                        .plus(commits.config().ordering().batchTimeout())
                        .toSeconds();
        atTip |= isFresh || (hasSource && loop.hasPassed(PAUSE, eventAtNanos));
        hasSource = true;
        eventAtNanos = loop.nanos();
        if (isFresh && age >= 0) {
            timedBlocks++;
            latencySeconds += age;
        }
    }

    /**
     * Adds to a status the chain's height as far as this peer knows it, the latency of new blocks, and any reason why
     * this peer is behind.
     *
     * @param status a status whose height, leader and source are already set
     */
    void describe(ChannelStatus.Builder status) {
        long[] heights = view.members().stream()
                .mapToLong(ChannelView.Entry::height)
                .sorted()
                .toArray();
        // A peer can lie about its height, so use the median of all peers' heights rather than the
        // highest.
        long known = Math.max(status.getHeight(), heights.length == 0 ? 0 : heights[heights.length / 2]);
        Optional<String> cutOff = whyCutOff(status);
        if (cutOff.isPresent() == hasSource) {
            hasSource = cutOff.isEmpty();
            atTip = false;
            eventAtNanos = loop.nanos();
            sourceAtNanos = eventAtNanos;
        }
        atTip |= hasSource && loop.hasPassed(PAUSE, eventAtNanos);
        status.setKnownHeight(known).setTimedBlocks(timedBlocks).setLatencySeconds(latencySeconds);
        cutOff.or(() -> whyLate(status, known)).ifPresent(status::setBehind);
    }

    private Optional<String> whyCutOff(ChannelStatus.Builder status) {
        if (status.getLeading() && feed.source().isEmpty()) {
            return Optional.of("it leads, and ordering has not served it for "
                    + feed.failingFor().toSeconds() + "s"
                    + feed.lastFailure().map(cause -> " (" + cause + ")").orElse("")
                    + ". Check that the orderers run, and that this node can reach them");
        }
        // A leader that is fixed by configuration never announces itself. So any visible peer of
        // the organisation might be the leader, and this node is cut off only if it sees none.
        if (status.getLeader().isEmpty() && view.orgPeers().isEmpty()) {
            return Optional.of(
                    "it neither leads nor sees a colleague. If that lasts, check peer.gossip.bootstrap and peer.gossip.useLeaderElection");
        }
        return Optional.empty();
    }

    private Optional<String> whyLate(ChannelStatus.Builder status, long known) {
        long lag = known - status.getHeight();
        String source = status.getSource().isEmpty() ? "" : " from " + status.getSource();
        if (lag > 0 && loop.hasPassed(STALL, eventAtNanos)) {
            return Optional.of("its members have " + known + " blocks, and none has come" + source + " for "
                    + loop.since(eventAtNanos).toSeconds() + "s. Look at the input that it has dropped");
        }
        if (lag > SLACK) {
            return Optional.of("it is catching up" + source + ": " + status.getHeight() + " of " + known + " blocks");
        }
        return atTip
                ? Optional.empty()
                : Optional.of("it has not seen the end of the chain yet"
                        + (source.isEmpty() ? "" : ", and takes blocks" + source));
    }
}
