package dev.blockvine.ordering.internal;

import org.hyperledger.fabric.protos.orderer.BatchSize;

/** A channel's batch sizes, held within what a block can carry. A size counts payloads and signatures. */
record BatchLimits(long maxCount, long preferredBytes, long absoluteBytes) {
    /** The most that an envelope's encoding adds to its payload and signature. */
    static final int FRAMING_BYTES = 10;

    /** With these, the framing of a block's transactions still fits into {@link LedgerBlock#MAX_BYTES}. */
    private static final long MOST_BYTES = 96 << 20;

    private static final long MOST_TRANSACTIONS = 100_000;

    static BatchLimits of(BatchSize size) {
        return new BatchLimits(
                Math.min(MOST_TRANSACTIONS, Integer.toUnsignedLong(size.getMaxMessageCount())),
                Math.min(MOST_BYTES, Integer.toUnsignedLong(size.getPreferredMaxBytes())),
                Math.min(MOST_BYTES, Integer.toUnsignedLong(size.getAbsoluteMaxBytes())));
    }
}
