package dev.blockvine.ordering;

import com.google.protobuf.ByteString;
import java.util.List;

/**
 * One member's part in ordering one channel, from one config block to the next. A member is one of the channel's
 * consenters. When a config block commits, the engine gets no further calls, and a new engine starts with an empty
 * write-ahead log. So the members never change while an engine runs.
 *
 * <p>All calls to the engine, and all callbacks of its context, come from one thread, and never from within a call to
 * the context. An engine must not block, start threads or read a clock, so that a run can be replayed from a seed.
 *
 * <p>An exception that escapes the engine halts the channel on that orderer, because the engine's state may be broken.
 * So an engine has to drop a malformed or hostile message, and must not throw for one.
 */
public interface ConsensusEngine {
    /**
     * Starts the engine. This is the first call that the engine gets.
     *
     * @param log the records that earlier runs wrote to the write-ahead log under this configuration, in order
     */
    void start(List<ByteString> log);

    /**
     * Delivers the proposal that {@link ConsensusContext#requestBatch} asked for. An engine that no longer wants the
     * proposal ignores it.
     */
    void onBatch(Proposal proposal);

    /** Delivers a message from another member's engine. The sender is authenticated, but may be Byzantine. */
    void onMessage(int from, ByteString message);

    /** Reports that the timer set with {@link ConsensusContext#setTimer} has expired. */
    void onTimeout();

    /**
     * Reports that {@link ConsensusContext#height} has risen. The new durable blocks were either
     * decided by this engine or fetched from other orderers.
     */
    void onCommitted();

    /**
     * Reports that a transaction has waited too long under the current leader. The call repeats for
     * as long as the transaction waits.
     */
    void onLeaderTooSlow();

    /**
     * Reports that this node is about to stop, so the engine should let another member lead. The
     * call repeats until the node stops.
     * @return true if the other members can go on ordering without this member. The node then
     * waits, for a few seconds at most, until another member leads and the transactions of this
     * node's clients are ordered
     */
    default boolean handOver() {
        return false;
    }

    /**
     * Returns records from which {@link #start} would reach the engine's current state. They replace the write-ahead
     * log when it has grown large.
     */
    List<ByteString> snapshot();
}
