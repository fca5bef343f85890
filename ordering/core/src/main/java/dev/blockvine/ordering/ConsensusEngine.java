package dev.blockvine.ordering;

import com.google.protobuf.ByteString;
import java.util.List;

/**
 * One member's part in ordering one channel, from one config block to the next. When a config block commits, the engine
 * hears nothing more and a new one starts with an empty log, so members never change under an engine.
 *
 * <p>All calls, and all callbacks of the context, come from one thread and never from within a call to the context. An
 * engine must not wait, start threads, or read a clock, so that it can be replayed from a seed.
 */
public interface ConsensusEngine {
    /**
     * Comes first.
     *
     * @param log what earlier runs under this configuration logged, in order
     */
    void start(List<ByteString> log);

    /** Answers {@link ConsensusContext#requestBatch}. An engine that no longer wants the proposal ignores it. */
    void onBatch(Proposal proposal);

    /** A message from another member's engine. The sender is authenticated, and may be lying. */
    void onMessage(int from, ByteString message);

    /** The time set with {@link ConsensusContext#setTimer} is up. */
    void onTimeout();

    /** {@link ConsensusContext#height} has risen, by this engine's decision or by catch-up. */
    void onCommitted();

    /** A transaction has waited too long under the present leader. This is repeated while it waits. */
    void onLeaderTooSlow();

    /**
     * This member is about to stop, so the engine should let another lead. The call is repeated until the node stops.
     *
     * @return true if the others can go on without it. The node then waits, for a few seconds at most, until another
     *     member leads and what its clients sent is ordered
     */
    default boolean handOver() {
        return false;
    }

    /** Records from which {@link #start} would reach the present state. They replace the log when it has grown large. */
    List<ByteString> snapshot();
}
