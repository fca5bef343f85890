package dev.blockvine.ordering.internal;

import org.hyperledger.fabric.protos.orderer.BatchSize;

/**
 * A channel's batch size limits, capped at what a block can carry. Only a transaction's payload and
 * signature count towards the byte limits.
 */
record BatchLimits(long maxCount, long preferredBytes, long absoluteBytes) {
    /** The most bytes that an envelope's encoding adds to its payload and signature. */
    static final int FRAMING_BYTES = 10;

    /**
     * The upper bounds on any channel's batch size, in bytes and (below) in transactions. A block
     * within both bounds fits {@link LedgerBlock#MAX_BYTES}, framing included.
     */
    private static final long MOST_BYTES = 96 << 20;

    private static final long MOST_TRANSACTIONS = 100_000;

    static BatchLimits of(BatchSize size) {
        return new BatchLimits(
                Math.min(MOST_TRANSACTIONS, Integer.toUnsignedLong(size.getMaxMessageCount())),
                Math.min(MOST_BYTES, Integer.toUnsignedLong(size.getPreferredMaxBytes())),
                Math.min(MOST_BYTES, Integer.toUnsignedLong(size.getAbsoluteMaxBytes())));
    }
}
