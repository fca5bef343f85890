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
 * A log that a channel's orderers all append to and read, and that someone else keeps in order: a Raft group or a Kafka
 * partition. It is called on the loop, never waits, and runs its callbacks in later tasks of the loop.
 */
public interface SharedLog {
    /** Comes first, and after each config block. */
    void setConfig(ChannelConfig config);

    /** Whether the newest configuration lets this node write and cut. */
    boolean isMember();

    /** Tells an operator if the newest configuration lists this node, but not with all of the keys that it has. */
    default Optional<String> keyMismatch() {
        return Optional.empty();
    }

    /** Has reading go on from there, and forgets an open read. */
    void seek(LogPosition position);

    /** Hands over the next records that are committed, once there are any. */
    void read(Consumer<List<Entry>> onRead);

    /** Tells whether the record is committed. If it says no, it may still be. One append is open at a time. */
    void append(ByteString record, Consumer<Boolean> onDone);

    /** All that is below this offset is in durable blocks here. */
    default void release(long offset) {}

    /** Takes a call that another orderer has made for this channel. Returns its listener from now on. */
    default MessageStream.Listener accept(MessageStream stream) throws InvalidDataException {
        throw new InvalidDataException("that channel is not ordered by Raft");
    }

    /** Runs {@code onUp} if that consenter, which may be this node, answers as a member of the log's group. */
    default void ping(Endpoint consenter, Runnable onUp) {}

    /** Has another node lead the log, if this one does. */
    default void handOver(Runnable onDone) {
        onDone.run();
    }

    Health health();

    /** Waits for its threads. Called off the loop, once that has stopped. */
    void close();

    /** @param mark as in {@code LogPosition} */
    record Entry(long offset, ByteString mark, ByteString record) {}

    enum State {
        READY,
        /** There is no leader, or no broker answers. */
        WAITING,
        /** The next records are gone, and other orderers have their blocks. */
        BEHIND,
        /** Nothing can be cut from here without an operator, or blocks from other orderers. */
        BROKEN
    }

    /**
     * @param why for an operator, unless it is ready
     * @param leader its address; empty if there is none
     */
    record Health(State state, String why, String leader, boolean leading, int maxRecordBytes, List<String> warnings) {}
}
