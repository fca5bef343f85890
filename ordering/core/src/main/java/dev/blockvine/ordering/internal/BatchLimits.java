package dev.blockvine.ordering.internal;

import org.hyperledger.fabric.protos.orderer.BatchSize;

/** A channel's batch size limits, capped at what a block can carry. Only payloads and signatures count as bytes. */
record BatchLimits(long maxCount, long preferredBytes, long absoluteBytes) {
    /** The most bytes that an envelope's encoding adds to its payload and signature. */
    static final int FRAMING_BYTES = 10;

    /**
     * The caps on bytes and on transactions. Within both, a block with its framing fits {@link LedgerBlock#MAX_BYTES}.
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
