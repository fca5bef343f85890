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
        int order = Long.compareUnsigned(time.getIncNum(), held.getIncNum());
        return order != 0 ? order > 0 : Long.compareUnsigned(time.getSeqNum(), held.getSeqNum()) > 0;
    }
}
