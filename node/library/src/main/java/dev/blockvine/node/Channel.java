package dev.blockvine.node;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.function.Predicate;

/**
 * A channel that a node has joined. Any thread may call its methods. Only Blockvine implements this.
 *
 * <p>Each subscriber is called by one thread at a time, and gets no more items than it has requested. A subscriber that
 * throws is cancelled, logged, and given the exception by {@code onError}. A subscriber that stalls holds up nothing
 * else, and shows in {@link ChannelStatus#warnings} after 30 seconds. A channel has at most 1,024 subscribers, and any
 * subscriber beyond that number gets an error.
 *
 * <p>If a bug in Blockvine {@linkplain ChannelEvent.Halted halts} the channel, then submissions, outgoing messages,
 * calls of {@link #share} and queries all fail. That applies both to those under way and to those made later.
 */
public interface Channel {
    /** Returns the channel's name, as its config block gives it. */
    String name();

    /**
     * Publishes every block from number {@code from} on. The blocks are verified and durable, and come in order and
     * once each. If the channel halts, the last block is followed by an error.
     *
     * <p>Blocks are read as they are requested, so a slow subscriber costs no memory. Blocks that this node does not
     * keep are fetched from other nodes, and verified.
     *
     * @param from the number of the first block, which need not exist yet
     * @throws IllegalArgumentException if {@code from} is negative
     */
    Flow.Publisher<Block> blocks(long from);

    /**
     * Calls {@code action} with each of the {@link #blocks}, until it returns false. The future completes when the
     * action returns false, or when the channel is left. The future fails with whatever the action throws, or if the
     * channel halts. Cancelling the future ends the subscription.
     */
    CompletableFuture<Void> forEachBlock(long from, Predicate<? super Block> action);

    /**
     * Signs a transaction with this data, and sends it to the orderers. The future completes when the transaction's
     * block is durable on this node. Transactions that are under way together may end up in the chain in any order.
     *
     * <p>The future fails if the signer may not write, the channel has halted, the orderers refuse the transaction, or
     * 16,384 transactions or 64 MiB are already waiting. It also fails if, two minutes after the orderers accepted the
     * transaction, no block on this node contains it. After that timeout, or after a failure because the orderers were
     * out of reach, the transaction may still be ordered.
     *
     * <p>The data may be any bytes. Fabric peers on the channel store the transaction, mark it as invalid, and keep
     * working normally.
     */
    CompletableFuture<Receipt> submit(byte[] data);

    /**
     * Submits an encoded {@code common.Envelope} that has been signed elsewhere. In all else it is like
     * {@link #submit}.
     */
    CompletableFuture<Receipt> submitSigned(byte[] envelope);

    /**
     * Publishes the channel's events. A new subscriber is first told of the present members, the leader and any halt. A
     * subscriber that falls 32,768 events behind gets an error.
     */
    Flow.Publisher<ChannelEvent> events();

    /**
     * Signs a message, and gossips it to the channel's other peers, its {@linkplain Member members}. A member gets the
     * message at most once unless it restarts, and a member that is down or cut off does not get it. The future
     * completes when the message is on its way, and fails if 16 MiB are already waiting to be sent.
     *
     * @param topic 1 to 64 letters, digits and {@code ._/-}, beginning with a letter or digit
     * @param data the content, of at most 128 KiB
     * @throws IllegalArgumentException if the topic or the data breaks those rules
     */
    CompletableFuture<Void> gossip(String topic, byte[] data);

    /**
     * Signs a message, and sends it straight to one member. The limits are those of {@link #gossip}. The future also
     * fails if that member is not a Blockvine node that is on the channel now.
     */
    CompletableFuture<Void> send(Member to, String topic, byte[] data);

    /**
     * Publishes the messages with this topic that other members send from now on. Their signatures have been verified.
     * A subscriber that falls 8 MiB behind gets an error.
     */
    Flow.Publisher<Message> messages(String topic);

    /**
     * Keeps a store's items in step with the items of every member that has called this method with the same type,
     * until the channel is left. The node uses Fabric's pull protocol: it asks members for the IDs of their items, and
     * then requests the items that the store wants. Unlike a message, an item also reaches a member that was down. The
     * future fails if this node already shares this type on the channel, or already shares 16 types there.
     *
     * @param type the name of the kind of items, which follows the rules for a topic
     */
    CompletableFuture<Void> share(String type, ItemStore store);

    /**
     * Returns the channel's present status. This waits for the node's event loop, which is never busy for long.
     *
     * @throws BlockvineException if the channel has been left, or the node is closed
     */
    ChannelStatus status();
}
