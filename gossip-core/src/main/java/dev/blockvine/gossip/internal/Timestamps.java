package dev.blockvine.gossip.internal;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/** Stamps a node's messages, so that each replaces the one before of its kind, also after a restart or a return to a channel. */
public final class Timestamps {
    private final long incarnation;
    private long sequence;

    Timestamps(Instant start) {
        this.incarnation = ChronoUnit.NANOS.between(Instant.EPOCH, start);
    }

    public PeerTime next() {
        return PeerTime.newBuilder()
                .setIncNum(incarnation)
                .setSeqNum(++sequence)
                .build();
    }

    /** True if a message stamped {@code time} replaces one stamped {@code held}. */
    public static boolean isNewer(PeerTime time, PeerTime held) {
        return compare(time.getIncNum(), time.getSeqNum(), held.getIncNum(), held.getSeqNum()) > 0;
    }

    /** Above zero if the first stamp is the newer. */
    static int compare(long incarnation, long sequence, long heldIncarnation, long heldSequence) {
        int order = Long.compareUnsigned(incarnation, heldIncarnation);
        return order != 0 ? order : Long.compareUnsigned(sequence, heldSequence);
    }
}
