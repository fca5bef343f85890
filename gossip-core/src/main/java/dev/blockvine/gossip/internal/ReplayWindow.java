package dev.blockvine.gossip.internal;

import dev.blockvine.runtime.internal.Invariants;
import java.util.BitSet;
import java.util.stream.LongStream;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/**
 * Remembers which application messages of one author have arrived, so that each is accepted at most
 * once. A message may arrive out of order, if it is fewer than {@link #WINDOW} sequence numbers
 * behind the newest. When a message shows that the author has restarted (it has a later
 * incarnation), all messages from before the restart count as seen.
 */
final class ReplayWindow {
    /** A message counts as seen when its sequence number is this far behind the newest, or further. */
    static final int WINDOW = 4096;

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

    /** Records a message for which {@link #isNew} is true. */
    void mark(PeerTime version) {
        Invariants.check(isNew(version), "an application message is accepted only once");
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
