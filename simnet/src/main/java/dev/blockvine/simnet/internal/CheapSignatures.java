package dev.blockvine.simnet.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.trust.internal.crypto.SignatureScheme;
import java.security.KeyPair;
import java.security.PublicKey;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.UnaryOperator;

/**
 * A signature scheme for simulations, in which a signature is a hash of the public key and the message. Anyone could forge one, but no
 * simulated node tries, and it costs little.
 */
public final class CheapSignatures implements SignatureScheme {
    private final LongAdder checks = new LongAdder();

    /** Returns how many signatures have been checked. */
    public long checks() {
        return checks.sum();
    }

    @Override
    public Verifier verifier(PublicKey key) {
        ByteString id = ByteString.copyFrom(key.getEncoded());
        return (hash, message, signature) -> {
            checks.increment();
            return Hashes.sha256(id, message).equals(signature);
        };
    }

    @Override
    public UnaryOperator<ByteString> signer(KeyPair keys) {
        ByteString id = ByteString.copyFrom(keys.getPublic().getEncoded());
        return message -> Hashes.sha256(id, message);
    }
}
