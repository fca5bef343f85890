package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/**
 * Takes in a channel's blocks from every source, to verify them and append them to the ledger in
 * order. No source is trusted.
 */
public interface BlockIntake {
    /** Returns the number of the next block of the chain. All blocks below it have been verified in order. */
    long next();

    /**
     * Returns true if a verified copy of the block has been appended, or is waiting for the blocks
     * before it.
     */
    boolean holds(long number);

    /** Returns true while memory is short. Sources that can wait should then keep few blocks in flight. */
    boolean isCongested();

    /**
     * Returns true once the channel has halted and will append no more blocks, so that fetching is
     * pointless.
     */
    boolean isHalted();

    /**
     * Offers an encoded block to be verified and appended to the ledger.
     *
     * @param onVerdict runs exactly once, in a later task of the loop, when the block no longer counts against the
     *     memory budget
     */
    void offer(long number, ByteString block, Origin origin, Consumer<Verdict> onVerdict);

    /**
     * Tells {@code listener} of each block when it is appended to the chain. The block is not
     * durable yet at that point.
     */
    void addListener(BiConsumer<LedgerBlock, Origin> listener);

    /**
     * Where a block came from.
     *
     * @param sender identifies the sender; it is compared with {@code equals}, and shown in logs
     */
    record Origin(Route route, Object sender) {}

    /** The routes by which a block can reach a node. Their names show in status. */
    enum Route {
        ORDERING,
        RELAY,
        STRIPES,
        PUSH,
        PULL,
        CATCH_UP,
        RACE
    }

    /** What became of an offered block. */
    enum Verdict {
        /** The block is durable. */
        COMMITTED,
        /** Another copy of the block was verified first. */
        DUPLICATE,
        /** The block is false, and its sender is to blame. */
        REFUSED,
        /**
         * There was no room for the block, or it does not verify under the configuration known so far. The source
         * should fetch it again once {@link BlockIntake#next} has reached its number.
         */
        DEFERRED;

        /** Returns true if the block need not be fetched again. */
        public boolean isSettled() {
            return this == COMMITTED || this == DUPLICATE;
        }
    }
}
