package dev.blockvine.relay.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.EventLoop;
import java.time.Duration;

/**
 * Decides when this node feeds a Fabric peer that another source should. It goes by whether the peer keeps up, and not by single
 * blocks. While the peer is late, and gains less than a block a second, the feeders take turns to try. One stays for as long as the peer gains much faster with it than it did
 * without, so a peer that is slow by itself gets few second copies.
 */
final class FallbackFeedPolicy {
    /** More than two of Fabric's intervals between announcements of a height. */
    private static final Duration TURN = ofSeconds(10);

    private static final Duration TRIAL = ofSeconds(5);

    private final EventLoop loop;

    /** This node's height at some time, until the peer has reached it. */
    private long owed;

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
     * Asked about once a second.
     *
     * @param rank how many feeders come before this node
     * @return true while this node is to feed the peer
     */
    boolean decide(long peerHeight, long ownHeight, int rank, int feeders) {
        if (peerHeight >= ownHeight || (peerHeight >= owed && !isTrying)) {
            owed = ownHeight;
            isTrying = false;
            hasTried = false;
            mark(peerHeight, ownHeight);
        } else if (isTrying && loop.hasPassed(TRIAL, markedAtNanos)) {
            // A peer that has been getting nothing is never left, as one block may take longer than a trial.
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
