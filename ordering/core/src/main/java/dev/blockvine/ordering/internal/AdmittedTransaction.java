package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.time.Instant;

/**
 * A transaction that has passed its checks, and may be ordered.
 * @param key identifies the transaction by a hash of its payload
 * @param envelope the transaction's envelope in its canonical encoding
 * @param digest the SHA-256 of the envelope
 * @param size the bytes that count towards the batch limits
 * @param sequence the sequence number of the configuration that the transaction was checked under
 */
record AdmittedTransaction(
        TransactionKey key,
        ByteString envelope,
        ByteString digest,
        int size,
        ValidatedIdentity creator,
        boolean isUpdate,
        long sequence)
        implements Batchable {
    boolean hasExpired(Instant now) {
        return now.isAfter(creator.identity().expiry());
    }
}
