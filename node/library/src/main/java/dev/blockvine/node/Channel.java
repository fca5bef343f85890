package dev.blockvine.node;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.function.Predicate;

/**
 * A channel that a node has joined. Only Blockvine implements this.
 *
 * <p>Each subscriber is called by one thread at a time, and gets no more than it has requested. One that throws is cancelled,
 * logged, and told by {@code onError}. One that stalls holds up nothing else, and shows in {@link ChannelStatus#warnings} after 30
 * seconds. A channel has at most 1,024 subscribers.
 */
public interface Channel {
    /** Its name in the config block. */
    String name();

    /**
     * Every block from that number on, verified, durable, in order and once each. Blocks are read as they are requested, so a slow
     * subscriber costs no memory. Those that this node does not keep are fetched from others, and verified. If the channel halts, the
     * last block is followed by an error.
     *
     * @param from may be above the height
     */
    Flow.Publisher<Block> blocks(long from);

    /**
     * Subscribes a function to the {@link #blocks}, for as long as it returns true. The future completes then, or when the channel is left. It
     * fails with what the function throws, or if the channel halts. Cancelling it ends the subscription.
     */
    CompletableFuture<Void> forEachBlock(long from, Predicate<? super Block> action);

    /**
     * Signs a transaction with this data and sends it to the orderers. The future completes when its block is durable here. It fails if
     * the signer may not write, the channel has halted, the orderers refuse it, 16,384 transactions or 64 MiB are waiting, or it is in no
     * block here two minutes after they took it. After a time-out, or with the orderers out of reach, it may still be ordered.
     * Transactions that are under way together may be ordered either way round.
     *
     * <p>The data may be any bytes. Fabric peers commit the transaction as invalid, and their services go on past it.
     */
    CompletableFuture<Receipt> submit(byte[] data);

    /** As {@link #submit}, for an encoded {@code common.Envelope} that has been signed elsewhere. */
    CompletableFuture<Receipt> submitSigned(byte[] envelope);

    /**
     * What happens on the channel. A subscriber first hears of the present members and leader. One that falls 32,768 events behind gets
     * an error.
     */
    Flow.Publisher<ChannelEvent> events();

    /**
     * Signs a message and gossips it to the other members. Each gets it at most once while it runs, and one that is down or cut off
     * does not. The future completes when it is on its way, and fails if 16 MiB are waiting to be sent.
     *
     * @param topic 1 to 64 letters, digits and {@code ._/-}, beginning with a letter or digit
     * @param data at most 128 KiB
     */
    CompletableFuture<Void> gossip(String topic, byte[] data);

    /** As {@link #gossip}, straight to one member. The future also fails if that is not a Blockvine node on the channel now. */
    CompletableFuture<Void> send(Member to, String topic, byte[] data);

    /** Other members' messages of a topic, from now on, with verified signatures. A subscriber that falls 8 MiB behind gets an error. */
    Flow.Publisher<Message> messages(String topic);

    /**
     * Keeps a store's items in step with those of the members that share the same type, by hello, digest, request and update, until the
     * channel is left. Unlike a message, an item also reaches a member that was down. The future fails if the type is shared already,
     * or 16 others are.
     *
     * @param type written like a topic
     */
    CompletableFuture<Void> share(String type, ItemStore store);

    /**
     * Waits for the node's event loop, which is never busy for long.
     *
     * @throws BlockvineException if the channel has been left, or the node is closed
     */
    ChannelStatus status();
}
