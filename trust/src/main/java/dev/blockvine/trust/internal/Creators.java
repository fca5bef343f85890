package dev.blockvine.trust.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.trust.internal.msp.Identity;

/** Reads an encoded creator, signer or principal as one channel writes them. */
interface Creators {
    Identity identity(ByteString encoded) throws InvalidDataException;
}
