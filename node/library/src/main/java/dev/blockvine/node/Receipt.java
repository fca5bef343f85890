package dev.blockvine.node;

/**
 * Says where in the chain a submitted transaction has been ordered.
 *
 * @param transactionId the transaction's {@linkplain Transaction#id ID}
 * @param blockNumber the number of its block, which is durable on this node
 * @param index its position in that block, from 0
 */
public record Receipt(String transactionId, long blockNumber, int index) {}
