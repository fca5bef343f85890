package dev.blockvine.trust.internal.msp;

import com.google.protobuf.ByteString;
import java.util.function.UnaryOperator;
import org.hyperledger.fabric.protos.common.SignatureHeader;

/**
 * The identity with which a node or user signs, together with the local MSP that it belongs to.
 * @param key signs a message with the identity's private key
 */
public record SigningIdentity(Msp msp, ValidatedIdentity validatedIdentity, UnaryOperator<ByteString> key) {
    public ByteString sign(ByteString message) {
        return key.apply(message);
    }

    public SignatureHeader header(ByteString nonce) {
        return SignatureHeader.newBuilder()
                .setCreator(identity().bytes())
                .setNonce(nonce)
                .build();
    }

    public Identity identity() {
        return validatedIdentity.identity();
    }

    public String mspId() {
        return msp.id();
    }
}
