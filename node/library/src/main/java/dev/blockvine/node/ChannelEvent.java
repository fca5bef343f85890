package dev.blockvine.node;

import java.util.Optional;

/**
 * Something that has happened on a channel. Each kind of event is one of the records here, and later releases may add
 * more.
 */
public interface ChannelEvent {
    /**
     * Another node is alive and on the channel.
     *
     * @param member that node
     */
    record MemberJoined(Member member) implements ChannelEvent {}

    /**
     * Another node has left the channel, has died, or has lost its right to be on the channel.
     *
     * @param member that node
     */
    record MemberLeft(Member member) implements ChannelEvent {}

    /**
     * The leader has changed. The leader is the peer that takes blocks from the orderers for this node's organisation.
     * In a partition each side may have a leader, so do not use leadership as a lock.
     *
     * @param leader the new leader, or empty while none is known
     * @param isSelf true if the new leader is this node
     */
    record LeaderChanged(Optional<Member> leader, boolean isSelf) implements ChannelEvent {}

    /**
     * The state of this node's application has matched a valid checkpoint.
     *
     * @param blockNumber the last block that has been applied to that state
     * @param blockHash the hash of that block's header, in hex
     * @param stateHash the hash of the state's snapshot, in hex
     */
    record CheckpointReached(long blockNumber, String blockHash, String stateHash) implements ChannelEvent {}

    /**
     * The application or its codec has failed, or its snapshots cannot be stored or read. The channel goes on.
     *
     * @param reason what failed, and at which block
     * @param cause what was thrown
     */
    record ApplicationFailed(String reason, Throwable cause) implements ChannelEvent {}

    /**
     * The channel has halted, and adds no more blocks to its ledger until it is joined again. The stored blocks can
     * still be read.
     *
     * <p>One cause is an application state that differs from a valid checkpoint. Another is a bug in Blockvine. After a
     * bug, the channel's submissions, outgoing messages and queries fail, including those that are under way.
     *
     * @param reason why the channel has halted, for people to read
     */
    record Halted(String reason) implements ChannelEvent {}
}
