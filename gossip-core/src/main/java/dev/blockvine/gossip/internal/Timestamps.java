package dev.blockvine.gossip.internal;

import java.time.Instant;
import java.time.temporal.ChronoUnit;
import org.hyperledger.fabric.protos.gossip.PeerTime;

/**
 * Stamps this node's messages, so that receivers can tell which of two messages of the same kind is the newer. A timestamp is an <i>incarnation</i>,
 * which is the time at which the node started, and a sequence number that all channels share. So timestamps also rise
 * across a restart or when the node leaves a channel and joins it again.
 */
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

    /** Returns true if a message stamped {@code time} replaces a message stamped {@code held}. */
    public static boolean isNewer(PeerTime time, PeerTime held) {
        return compare(time.getIncNum(), time.getSeqNum(), held.getIncNum(), held.getSeqNum()) > 0;
    }

    /** Compares two timestamps as unsigned numbers. The result is above zero if the first is the newer. */
    static int compare(long incarnation, long sequence, long heldIncarnation, long heldSequence) {
        int order = Long.compareUnsigned(incarnation, heldIncarnation);
        return order != 0 ? order : Long.compareUnsigned(sequence, heldSequence);
    }
}
