package dev.blockvine.ordering.internal;

import com.google.protobuf.ByteString;

/**
 * A transaction that may be ordered.
 *
 * @param envelope in its canonical encoding
 * @param size as batch limits count it
 */
record Admitted(ByteString envelope, int size) {}
