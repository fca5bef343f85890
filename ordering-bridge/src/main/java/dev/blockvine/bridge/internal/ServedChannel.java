package dev.blockvine.bridge.internal;

import dev.blockvine.ledger.internal.BlockCursor;
import dev.blockvine.ledger.internal.Ledger;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.msp.Identity;

/** What the Deliver service and the Broadcast relay need from a channel. */
public interface ServedChannel {
    /** Returns the channel's newest configuration. */
    ChannelConfig config();

    Ledger ledger();

    /**
     * Returns the runtime that the channel's readers run in, so that an exception while serving them halts only this
     * channel.
     */
    default NodeRuntime readerRuntime(NodeRuntime node) {
        return node;
    }

    /** Returns true once the channel will append no more blocks, so that waiting for a block is pointless. */
    boolean isHalted();

    /**
     * Returns a cursor for a reader that wants no block after {@code last}, and that is willing to wait while a pruned
     * block is fetched.
     */
    default BlockCursor cursor(long last) {
        return ledger()::read;
    }

    /**
     * Reports a reader that calls the orderers' Deliver method on this node, and wants every block from some number on.
     *
     * @return true if that reader may legitimately be ahead of this node. Its request then waits for the blocks instead
     *     of being refused.
     */
    default boolean onOpenEndedReader(Identity reader) {
        return false;
    }

    /** Runs a step of a reader's call, so that a bug in the step counts against this channel and ends the call. */
    default void serve(MessageStream call, Runnable step) {
        step.run();
    }
}
