package dev.blockvine.node;

/**
 * Where a transaction has been ordered.
 *
 * @param transactionId as {@link Transaction#id}
 * @param blockNumber the block, which is durable on this node
 * @param index its place in that block, from 0
 */
public record Receipt(String transactionId, long blockNumber, int index) {}
