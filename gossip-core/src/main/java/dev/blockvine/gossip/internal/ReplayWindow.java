package dev.blockvine.gossip.internal;

import java.util.BitSet;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/** Which of one author's letters have come, so that each is taken once, and no more of them than the author may send. */
final class ReplayWindow {
    /** A letter that this many of its author's messages have overtaken counts as seen. */
    static final int WINDOW = 4096;

    final ForwardingQuota allowance = new ForwardingQuota();
    private final BitSet seen = new BitSet(WINDOW);
    private PeerTime newest = PeerTime.getDefaultInstance();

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

    private static int slot(long sequence) {
        return Math.floorMod(sequence, WINDOW);
    }
}
