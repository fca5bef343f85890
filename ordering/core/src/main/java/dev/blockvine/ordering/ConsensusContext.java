package dev.blockvine.ordering;

import com.google.protobuf.ByteString;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.function.Consumer;

/**
 * The services that a node gives to a {@link ConsensusEngine}. Call them only on the engine's
 * thread. No method blocks.
 *
 * <p>Some names here need explaining:
 * <ul>
 * <li>A <em>member</em> is one of the channel's consenters.
 * <li>To <em>endorse</em> is to sign a block as an orderer. It has nothing to do with Fabric's
 * endorsement of transactions by peers.
 * <li>A <em>note</em> is a block's consenter metadata: bytes that the engine chooses, and that are
 * signed together with the block's header.
 * <li>A block is <em>committed</em> once it is durable in this node's ledger.
 * <li>An <em>outline</em> is a short form of a proposal, which lists the hashes of its
 * transactions.
 * <li><em>Payload</em> is bulk data, such as transactions and whole proposals, as opposed to votes.
 * </ul>
 */
public interface ConsensusContext {
    /** Returns this member's ID. */
    int self();

    /** Returns the IDs of all members, in ascending order. */
    List<Integer> members();

    /** Returns how many members must endorse a block to make it valid. */
    int quorum();

    /** Returns the ledger's height, which is the number of the first block that is not yet durable on this node. */
    long height();

    /** Returns the hash of the last durable block, whose number is {@code height() - 1}. */
    ByteString lastHash();

    /**
     * Sends a message to another member. Messages arrive in order, but are lost when the link breaks or its queue is
     * full.
     */
    void send(int to, ByteString message);

    /**
     * Sends a large message on a separate connection, so that messages from {@link #send} never wait behind it. Large
     * messages arrive in order among themselves, but other messages may overtake them.
     */
    default void sendPayload(int to, ByteString message) {
        send(to, message);
    }

    /**
     * Returns true if at least 16 KiB of bulk data, such as transactions, have arrived from the
     * member in the last second. The bytes of a message that is still incomplete count too.
     */
    default boolean isReceivingFrom(int member) {
        return false;
    }

    /**
     * Returns true if the member can be sent an {@link #outline} instead of a whole proposal. It
     * returns false for a member that is known to run the first release, which cannot read
     * outlines.
     */
    default boolean takesOutlines(int member) {
        return false;
    }

    /** Returns true if the last attempt to connect to the member failed. */
    boolean isUnreachable(int member);

    /**
     * Sets the engine's one timer, replacing any earlier setting. The timer calls {@link ConsensusEngine#onTimeout}.
     */
    void setTimer(Duration delay);

    /**
     * Appends a record to the write-ahead log, and runs {@code onDurable} once the record is on disk. Records become
     * durable in order. If the disk fails, the write is retried, and the callback waits.
     */
    void log(ByteString record, Runnable onDurable);

    /** Signs a statement, such as a vote. The signature is valid only for this channel and this configuration. */
    void sign(ByteString statement, Consumer<ByteString> onSigned);

    /** Verifies signatures made by {@link #sign}. The callback gets true if each statement was signed by its member. */
    void verify(List<Signed> statements, Consumer<Boolean> onChecked);

    /**
     * Tells the node which member leads, or that none does. The node forwards transactions to the leader, and restarts
     * the timeouts behind {@link ConsensusEngine#onLeaderTooSlow}.
     */
    void setLeader(OptionalInt leader);

    /**
     * Adds {@code time} to the time that the leader may take before {@link
     * ConsensusEngine#onLeaderTooSlow} is called. No transaction's timeout is extended by more than
     * a minute in all.
     */
    default void excuseLeader(Duration time) {}

    /**
     * Asks for one proposal, which {@link ConsensusEngine#onBatch} gets once a batch is ready. The
     * request is ignored unless this member is the leader. A later request replaces one that is
     * still open.
     * @param inFlight the uncommitted proposals that come before the new proposal, in order. The
     * first has the number {@link #height}
     */
    void requestBatch(List<Proposal> inFlight);

    /**
     * Checks another member's proposal: its structure, the channel's batch limits, and each
     * transaction. The callback gets the proposal, or empty if it is invalid.
     */
    void check(ByteString bytes, Consumer<Optional<Proposal>> onChecked);

    /**
     * Returns the outline of a proposal that this member makes as leader. An outline is a short
     * form that names each transaction by the SHA-256 of its bytes. Other members can fetch the
     * transactions from this member until shortly after the block has committed, or until {@link
     * #setLeader} is called.
     */
    default ByteString outline(Proposal proposal) {
        return proposal.bytes();
    }

    /**
     * Rebuilds a proposal from its {@link #outline}, fetching from the leader any transactions that
     * this member lacks, and then checks the proposal as {@link #check} does. The callback may
     * never run if a block with that number is committed first, or if {@link #setLeader} is called.
     * @param number the block number that is proposed
     * @param size the size of {@link Proposal#bytes} that the leader announced. The node holds no
     * more bytes than this for the proposal, and a proposal of any other size is invalid
     */
    default void checkOutline(long number, ByteString outline, int size, Consumer<Optional<Proposal>> onChecked) {
        check(outline, onChecked);
    }

    /**
     * Reads a proposal that is known to have been checked, such as one from the write-ahead log. Returns empty if its
     * content does not match its hash.
     */
    Optional<Proposal> decode(ByteString bytes);

    /** Returns true if the proposal continues the chain after {@code inFlight}, and repeats no recent transaction. */
    boolean mayFollow(Proposal proposal, List<Proposal> inFlight);

    /**
     * Signs a proposal as a block. The callback gets an <em>endorsement</em>, which is this
     * orderer's signature in the form that goes into the block's metadata. This is not Fabric's
     * endorsement of a transaction.
     *
     * <p>Anyone who collects a quorum of endorsements has a block that Fabric's peers accept, even
     * if they were made with different values of {@code note}. So an engine that tolerates
     * Byzantine members must endorse only a block that it knows to be decided.
     * @param note the block's consenter metadata, which the engine chooses and which is signed with
     * the block's header
     */
    void endorse(Proposal proposal, ByteString note, Consumer<ByteString> onEndorsed);

    /**
     * Checks that {@code endorsement} is the member's valid block signature for this proposal and
     * this consenter metadata ({@code note}), as {@link #endorse} makes it.
     */
    void checkEndorsement(
            int member, Proposal proposal, ByteString note, ByteString endorsement, Consumer<Boolean> onChecked);

    /**
     * Commits a proposal to the ledger. Proposals may be decided in any order, and {@link
     * ConsensusEngine#onCommitted} reports when blocks have become durable.
     * @param note the consenter metadata that the endorsements were made with
     * @param endorsements a quorum of checked endorsements, which become the block's signatures
     */
    void decide(Proposal proposal, ByteString note, List<ByteString> endorsements);

    /** A signature that a member is said to have made over a statement, for {@link #verify} to check. */
    record Signed(int member, ByteString statement, ByteString signature) {}
}
