package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import java.security.KeyPair;
import java.security.PublicKey;
import java.util.function.UnaryOperator;

/** Makes and checks signatures. Large simulations put a cheap scheme in the place of {@link RealSignatures}. */
public interface SignatureScheme {
    /**
     * Prepares a key for many checks.
     *
     * @throws InvalidDataException if the key is neither ECDSA nor Ed25519
     */
    Verifier verifier(PublicKey key) throws InvalidDataException;

    /** As {@link #verifier}, with the verdicts of format version 1, which multiplied Ed25519's equation by the cofactor. */
    default Verifier version1Verifier(PublicKey key) throws InvalidDataException {
        return verifier(key);
    }

    /** Prepares a key for signing; ECDSA signs a SHA-256 digest. */
    UnaryOperator<ByteString> signer(KeyPair keys);

    /** Checks signatures of one key. */
    interface Verifier {
        /** Ed25519 signs the message itself, and ignores {@code hash}. */
        boolean verify(HashFamily hash, ByteString message, ByteString signature);

        /** The signature without any bytes that Fabric passes over. {@link #verify} takes it only so. */
        default ByteString withoutPadding(ByteString signature) {
            return signature;
        }
    }

    /** The digest that an MSP's members sign. */
    enum HashFamily {
        SHA2,
        SHA3,
        /** Fabric loads an MSP that names any other family, and then refuses each ECDSA signature of its members. */
        UNKNOWN;

        ByteString digest(ByteString message) {
            return this == SHA2 ? Hashes.sha256(message) : Hashes.sha3(message);
        }
    }
}
