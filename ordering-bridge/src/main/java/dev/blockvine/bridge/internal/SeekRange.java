package dev.blockvine.bridge.internal;

import org.hyperledger.fabric.protos.common.Status;
import org.hyperledger.fabric.protos.orderer.SeekInfo;
import org.hyperledger.fabric.protos.orderer.SeekPosition;

/**
 * The blocks that a Deliver request asks for, with its positions resolved against the ledger's height.
 *
 * @param last the last block to send, or {@code Long.MAX_VALUE} if the range has no end
 * @param waits whether the server waits for blocks that do not exist yet
 * @param bestEffort whether the server keeps waiting on a channel that has halted
 * @param headerOnly whether blocks are sent without their data
 */
record SeekRange(long first, long last, boolean waits, boolean bestEffort, boolean headerOnly) {

    /**
     * Returns true if the request is of the kind that a Fabric peer sends to an orderer to keep up with a channel. Such
     * a request asks for every block from a given number on, and waits for blocks that do not exist yet.
     */
    static boolean follows(SeekInfo seek) {
        return seek.getStart().hasSpecified()
                && seek.getStop().hasSpecified()
                && unsigned(seek.getStop()) == Long.MAX_VALUE
                && seek.getBehavior() != SeekInfo.SeekBehavior.FAIL_IF_NOT_READY;
    }

    /**
     * Resolves a request's positions to block numbers, or throws the status with which to refuse the request.
     *
     * @param mayBeAhead true to accept a start beyond the ledger's height and wait for that block. Fabric refuses such
     *     a request.
     */
    static SeekRange of(SeekInfo seek, long height, boolean mayBeAhead) throws StatusException {
        long first = switch (seek.getStart().getTypeCase()) {
            case OLDEST -> 0;
            case NEWEST -> height - 1;
            case NEXT_COMMIT -> height;
            case SPECIFIED -> unsigned(seek.getStart());
            case TYPE_NOT_SET -> throw new StatusException(Status.BAD_REQUEST, "it has no start");
        };
        long last = switch (seek.getStop().getTypeCase()) {
            case OLDEST -> first;
            case NEWEST -> height - 1;
            case NEXT_COMMIT -> height;
            case SPECIFIED -> unsigned(seek.getStop());
            case TYPE_NOT_SET -> throw new StatusException(Status.BAD_REQUEST, "it has no stop");
        };
        boolean waits = seek.getBehavior() != SeekInfo.SeekBehavior.FAIL_IF_NOT_READY;
        boolean isMissing = (first > height && (!mayBeAhead || first == Long.MAX_VALUE)) || (first == height && !waits);
        if (last < first && (seek.getStop().hasSpecified() || !isMissing)) {
            throw new StatusException(Status.BAD_REQUEST, "its stop is below its start");
        }
        if (isMissing) {
            throw new StatusException(Status.NOT_FOUND, "block " + first + " is beyond the ledger's height, " + height);
        }
        return new SeekRange(
                first,
                last,
                waits,
                seek.getErrorResponse() == SeekInfo.SeekErrorResponse.BEST_EFFORT,
                seek.getContentType() == SeekInfo.SeekContentType.HEADER_WITH_SIG);
    }

    private static long unsigned(SeekPosition position) {
        long number = position.getSpecified().getNumber();
        return number < 0 ? Long.MAX_VALUE : number;
    }
}
