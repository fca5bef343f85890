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

    /**
     * Sends a large message on a connection of its own, so that those of {@link #send} never wait behind it. Such messages keep
     * their order only among themselves.
     */
    default void sendPayload(int to, ByteString message) {
        send(to, message);
    }

    /** True if at least 16 KiB of payload have come from the member in the last second, whether or not a message is whole. */
    default boolean isReceivingFrom(int member) {
        return false;
    }

    /** True unless the member runs a release that knows no {@link #outline}. */
    default boolean takesOutlines(int member) {
        return false;
    }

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

    /** Does not hold this much time against the leader, up to a minute for any one transaction. */
    default void excuseLeader(Duration time) {}

    /**
     * Asks, as the leader, for one proposal once a batch is ready. A later request replaces an open one.
     *
     * @param inFlight the proposals from the height on that it is to follow
     */
    void requestBatch(List<Proposal> inFlight);

    /** Checks another member's proposal: its form, the channel's limits, and each transaction. Empty if it is invalid. */
    void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked);

    /**
     * A short form of the leader's proposal, which names each transaction by the SHA-256 of its bytes. Members can fetch those
     * from this one until shortly after the block has committed, or until {@link #setLeader} is called.
     */
    default ByteString outline(Proposal proposal) {
        return proposal.bytes();
    }

    /**
     * Fetches from the leader whatever this member lacks of an outline's transactions, and then does as {@link #check}. No answer
     * may come if the height passes the proposal first, or {@link #setLeader} is called.
     *
     * @param number of the block that it is proposed as
     * @param size what the leader says that {@link Proposal#bytes} has. No more is held for it, and with another size it is invalid
     */
    default void checkOutline(long number, ByteString outline, int size, Consumer<Optional<Proposal>> onChecked) {
        check(outline, onChecked);
    }

    /** Reads a proposal that has been vouched for, such as one from the log. Empty if its content does not fit its hash. */
    Optional<Proposal> decode(ByteString bytes);

    /** True if the proposal continues the chain after {@code inFlight}, and repeats no recent transaction. */
    boolean mayFollow(Proposal proposal, List<Proposal> inFlight);

    /**
     * Signs a proposal as a block. Anyone who collects a quorum of endorsements has a block that Fabric's peers take, even if the
     * notes differ. So an engine whose members may lie must endorse only what it knows to be decided.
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
