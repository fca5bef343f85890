package dev.blockvine.ledger.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.LedgerBlock;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** The way into a channel's one commit path, for every source of blocks. It trusts none of them. */
public interface BlockIntake {
    /** The number of the first block that has not been verified in order. */
    long next();

    /** True if a verified copy of the block is in the chain or waiting for its turn. */
    boolean holds(long number);

    /** True while memory is short, so that sources which can wait should keep few blocks under way. */
    boolean isCongested();

    /** True once the channel can commit nothing more, so that fetching is pointless. */
    boolean isHalted();

    /**
     * Hands over an encoded block.
     *
     * @param onVerdict runs exactly once, in a later task of the loop, when the block no longer takes up room
     */
    void offer(long number, ByteString block, Origin origin, Consumer<Verdict> onVerdict);

    /** Tells {@code listener} of each block as it becomes the next of the chain, which is before it is durable. */
    void addListener(BiConsumer<LedgerBlock, Origin> listener);

    /**
     * Where a block came from.
     *
     * @param sender compared with {@code equals}, and shown in logs
     */
    record Origin(Route route, Object sender) {}

    /** The ways that blocks travel. */
    enum Route {
        ORDERING,
        RELAY,
        STRIPES,
        PUSH,
        PULL,
        CATCH_UP,
        RACE
    }

    /** What became of a block. */
    enum Verdict {
        /** It is durable. */
        COMMITTED,
        /** Another copy was first. */
        DUPLICATE,
        /** It is false, and the sender is to blame. */
        REFUSED,
        /** There was no room, or it does not verify under the configuration known so far. Fetch it again in its turn. */
        DEFERRED;

        /** True if the block is not needed again. */
        public boolean isSettled() {
            return this == COMMITTED || this == DUPLICATE;
        }
    }
}
