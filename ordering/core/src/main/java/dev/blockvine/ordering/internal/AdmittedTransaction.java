package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.msp.ValidatedIdentity;
import java.time.Instant;

/**
 * A transaction that may be ordered.
 *
 * @param envelope in its canonical encoding
 * @param digest the SHA-256 of the envelope
 * @param size as batch limits count it
 * @param sequence of the configuration that it was checked under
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
