package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.trust.internal.msp.Credential;

/**
 * A transaction that may be ordered.
 *
 * @param envelope in its canonical encoding
 * @param size as batch limits count it
 * @param sequence of the configuration that it was checked under
 */
record Admitted(TransactionKey key, ByteString envelope, int size, Credential creator, boolean isUpdate, long sequence)
        implements Batched {}
