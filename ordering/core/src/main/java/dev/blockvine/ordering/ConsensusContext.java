package dev.blockvine.ordering;

import com.google.protobuf.ByteString;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.function.Consumer;

/** What an engine is given. It is used on the engine's thread, and no method waits. */
public interface ConsensusContext {
    /** This member's ID. */
    int self();

    /** Every member's ID, in rising order. */
    List<Integer> members();

    /** How many members' endorsements make a block valid. */
    int quorum();

    /** The number of the first block that is not yet durable here. */
    long height();

    /** The hash of the block before it. */
    ByteString lastHash();

    /** Sends a message to another member. Messages arrive in order, but are lost when a link breaks or is overfull. */
    void send(int to, ByteString message);

    /** True if the last attempt to connect to the member failed. */
    boolean isUnreachable(int member);

    /** Replaces the engine's one timer. */
    void setTimer(Duration delay);

    /** Appends a record to the write-ahead log. Records become durable in order, and a failing disk delays them. */
    void log(ByteString record, Runnable onDurable);

    /** Signs a statement, in a way that holds only for this channel and configuration. */
    void sign(ByteString statement, Consumer<ByteString> onSigned);

    /** Checks that every one of the statements was signed by its member. */
    void verify(List<Signed> statements, Consumer<Boolean> onChecked);

    /** Says where transactions are forwarded to, and starts the leader's time for them afresh. */
    void setLeader(OptionalInt leader);

    /**
     * Asks, as the leader, for one proposal once a batch is ready. A later request replaces an open one.
     *
     * @param inFlight the proposals from the height on that it is to follow
     */
    void requestBatch(List<Proposal> inFlight);

    /** Checks another member's proposal: its form, the channel's limits, and each transaction. Empty if it is invalid. */
    void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked);

    /** Reads a proposal that has been vouched for, such as one from the log. Empty if its content does not fit its hash. */
    Optional<Proposal> decode(ByteString bytes);

    /** True if the proposal continues the chain after {@code inFlight}, and repeats no recent transaction. */
    boolean mayFollow(Proposal proposal, List<Proposal> inFlight);

    /**
     * Signs a proposal as a block. Anyone who collects a quorum of endorsements with one note has a valid block.
     *
     * @param note the engine's own metadata, which is signed with the block's header
     */
    void endorse(Proposal proposal, ByteString note, Consumer<ByteString> onEndorsed);

    void checkEndorsement(
            int member, Proposal proposal, ByteString note, ByteString endorsement, Consumer<Boolean> onChecked);

    /** Commits a proposal, with a quorum of checked endorsements as its proof. Decisions may come in any order. */
    void decide(Proposal proposal, ByteString note, List<ByteString> endorsements);

    /** A member's claim to have signed a statement. */
    record Signed(int member, ByteString statement, ByteString signature) {}
}
