package dev.blockvine.gossip.internal;

import static java.time.Duration.ofSeconds;

import java.time.Duration;
import java.util.BitSet;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/** Which of one author's letters have come, so that each is taken once, and no more of them than the author may send. */
final class Postmark {
    /** A letter that this many of its author's messages have overtaken counts as seen. */
    static final int WINDOW = 4096;
    /** How much sending time may arrive at once, as it does after a pause on the way. */
    private static final Duration BURST = ofSeconds(4);

    private final BitSet seen = new BitSet(WINDOW);
    private PeerTime newest = PeerTime.getDefaultInstance();
    private long paidUntilNanos;

    boolean isNew(PeerTime version) {
        long behind = newest.getSeqNum() - version.getSeqNum();
        return Timestamps.isNewer(version, newest)
                || (version.getIncNum() == newest.getIncNum()
                        && behind >= 0
                        && behind < WINDOW
                        && !seen.get(slot(version.getSeqNum())));
    }

    void mark(PeerTime version) {
        if (Timestamps.isNewer(version, newest)) {
            long ahead = version.getSeqNum() - newest.getSeqNum();
            if (version.getIncNum() != newest.getIncNum() || ahead < 0 || ahead >= WINDOW) {
                seen.clear();
            } else {
                LongStream.range(0, ahead).forEach(back -> seen.clear(slot(version.getSeqNum() - back)));
            }
            newest = version;
        }
        seen.set(slot(version.getSeqNum()));
    }

    /** False if the author has sent too much lately. */
    boolean charge(Duration cost, long nowNanos) {
        if (paidUntilNanos - nowNanos > BURST.toNanos()) {
            return false;
        }
        paidUntilNanos = Math.max(paidUntilNanos, nowNanos) + cost.toNanos();
        return true;
    }

    private static int slot(long sequence) {
        return Math.floorMod(sequence, WINDOW);
    }
}
