package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import java.util.function.UnaryOperator;

/** One's own identity, its key, and the local MSP that it belongs to. */
public record Signer(Msp msp, Credential credential, UnaryOperator<ByteString> key) {
    public ByteString sign(ByteString message) {
        return key.apply(message);
    }

    public Identity identity() {
        return credential.identity();
    }

    public String mspId() {
        return msp.id();
    }
}
