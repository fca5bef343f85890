package dev.blockvine.node;

import java.util.Optional;

/** Something that has happened on a channel: one of the records here. Later releases may add more. */
public interface ChannelEvent {
    /**
     * Another node is alive and on the channel.
     *
     * @param member that node
     */
    record MemberJoined(Member member) implements ChannelEvent {}

    /**
     * Another node has left, died or been shut out.
     *
     * @param member that node
     */
    record MemberLeft(Member member) implements ChannelEvent {}

    /**
     * Another node now pulls from ordering for this node's organisation. In a partition each side may have a leader, so this is no lock.
     *
     * @param leader empty while none is known
     * @param isSelf true if it is this node
     */
    record LeaderChanged(Optional<Member> leader, boolean isSelf) implements ChannelEvent {}

    /**
     * This node's state has matched a valid checkpoint.
     *
     * @param blockNumber the last block in that state
     * @param blockHash in hex
     * @param stateHash in hex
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
     * The channel commits nothing more until it is joined again.
     *
     * @param reason such as a state that differs from a valid checkpoint
     */
    record Halted(String reason) implements ChannelEvent {}
}
