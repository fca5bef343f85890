package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.wire.LogPosition;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.trust.internal.ChannelConfig;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * A log that all of a channel's orderers append to and read, and that another system keeps in order: a Raft group or a
 * Kafka partition. Its methods are called on the event loop and never block. Its callbacks run in later tasks of the
 * loop.
 */
public interface SharedLog {
    /** Applies a configuration. It is called before the log is used, and again after each config block. */
    void setConfig(ChannelConfig config);

    /** Returns true if the newest configuration lets this node write records and cut blocks. */
    boolean isConsenter();

    /**
     * Returns a warning for the operator if the newest configuration lists this node with a
     * certificate for only some of the node's private keys.
     */
    default Optional<String> keyMismatch() {
        return Optional.empty();
    }

    /**
     * Moves reading to the position, and cancels any read that has not been answered.
     */
    void seek(LogPosition position);

    /**
     * Passes the next committed records to the callback, once there are any. A record is committed
     * once Raft or Kafka has fixed its place in the log.
     */
    void read(Consumer<List<Entry>> onRead);

    /**
     * Appends a record. The callback gets true if the record is committed to the log, and false if
     * it may or may not be. The caller waits for the callback before it appends again.
     */
    void append(ByteString record, Consumer<Boolean> onDone);

    /** Reports that all records below the offset are in this node's durable blocks, so the log may discard them. */
    default void release(long offset) {}

    /**
     * Accepts a call that another orderer has made for this channel, and returns the listener for
     * the messages after the call's first.
     */
    default MessageStream.Listener accept(MessageStream stream) throws InvalidDataException {
        throw new InvalidDataException("that channel is not ordered by Raft");
    }

    /**
     * Runs {@code onUp} if the consenter, which may be this node, answers and belongs to the Raft
     * group. A log without such a group never runs it.
     */
    default void ping(Endpoint consenter, Runnable onUp) {}

    /** Transfers the log's leadership to another node, if this node leads. */
    default void handOver(Runnable onDone) {
        onDone.run();
    }

    Health health();

    /**
     * Closes the log and waits for its threads. It is called off the event loop, after the channel's tasks have
     * stopped.
     */
    void close();

    /**
     * A committed record.
     * @param mark bytes that the log chooses, and that a block stores in its {@code LogPosition}.
     * They let the log detect on a later seek that it has been replaced by a different log
     */
    record Entry(long offset, ByteString mark, ByteString record) {}

    enum State {
        READY,
        /** The log has no leader, or no broker answers. */
        WAITING,
        /** The log has discarded the next records, and their blocks have to come from other orderers. */
        BEHIND,
        /**
         * This node can cut no more blocks until an operator helps, or until it has fetched blocks
         * from other orderers.
         */
        BROKEN
    }

    /**
     * The log's condition, as status shows it.
     * @param why explains to an operator why the state is not {@code READY}
     * @param leader the address of the log's leader, or empty if there is none
     */
    record Health(State state, String why, String leader, boolean leading, int maxRecordBytes, List<String> warnings) {}
}
