package dev.blockvine.relay.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;

/**
 * Decides when this node sends blocks to a Fabric peer that should be getting them from another source. The decision
 * depends on whether the peer keeps up over time, and not on single blocks.
 *
 * <p>If the peer stays behind, and closes the gap by less than one block a second, the feeders (see
 * {@link FabricFeeds}) take turns at sending to it for a trial period. A feeder continues after its trial while the
 * peer advances more than twice as fast as it did before the trial. So a peer that is simply slow at storing blocks
 * gets few duplicates.
 */
final class FallbackFeedPolicy {
    /**
     * The time between the turns of two successive feeders. It is more than twice the interval at which Fabric
     * announces heights.
     */
    private static final Duration TURN = ofSeconds(10);

    private static final Duration TRIAL = ofSeconds(5);

    private final EventLoop loop;

    /**
     * The height that this node had when the peer last counted as keeping up. If the peer reaches this height outside a
     * trial, it counts as keeping up again, and the target moves to this node's current height.
     */
    private long targetHeight;

    private long heightAtMark;
    private long deficitAtMark;
    private long markedAtNanos;
    private double blocksPerSecondBefore;
    private boolean isTrying;
    private boolean hasTried;

    FallbackFeedPolicy(EventLoop loop) {
        this.loop = loop;
    }

    /**
     * Returns true while this node should feed the peer. It is called about once a second.
     *
     * @param rank how many feeders rank before this node
     * @param feeders how many feeders there are, this node included
     */
    boolean decide(long peerHeight, long ownHeight, int rank, int feeders) {
        if (peerHeight >= ownHeight || (peerHeight >= targetHeight && !isTrying)) {
            targetHeight = ownHeight;
            isTrying = false;
            hasTried = false;
            mark(peerHeight, ownHeight);
        } else if (isTrying && loop.hasPassed(TRIAL, markedAtNanos)) {
            // If the peer was making no progress at all before the trial, keep sending, because one
            // block may take longer than a trial.
            isTrying = blocksPerSecondBefore == 0 || rateUpTo(peerHeight) > 2 * blocksPerSecondBefore;
            mark(peerHeight, ownHeight);
        } else if (!isTrying && loop.hasPassed(TURN.multipliedBy(hasTried ? 2L * feeders : rank + 1L), markedAtNanos)) {
            blocksPerSecondBefore = rateUpTo(peerHeight);
            isTrying = deficitAtMark - (ownHeight - peerHeight)
                    < loop.since(markedAtNanos).toSeconds();
            hasTried |= isTrying;
            mark(peerHeight, ownHeight);
        }
        return isTrying;
    }

    private double rateUpTo(long height) {
        return Math.max(0, height - heightAtMark) * 1e9 / (double) Math.max(1, loop.nanos() - markedAtNanos);
    }

    private void mark(long height, long ownHeight) {
        deficitAtMark = ownHeight - height;
        heightAtMark = height;
        markedAtNanos = loop.nanos();
    }
}
