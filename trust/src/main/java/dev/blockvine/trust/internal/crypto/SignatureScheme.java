package dev.blockvine.trust.internal.crypto;

import com.google.protobuf.ByteString;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import java.security.KeyPair;
import java.security.PublicKey;
import java.util.function.UnaryOperator;

/** Makes and checks signatures. Large simulations replace {@link RealSignatures} with a cheaper scheme. */
public interface SignatureScheme {
    /**
     * Prepares a key for many checks.
     *
     * @throws InvalidDataException if the key is neither ECDSA nor Ed25519
     */
    Verifier verifier(PublicKey key) throws InvalidDataException;

    /**
     * Does the same as {@link #verifier} under the first release's rules. They differ only in
     * accepting some specially crafted Ed25519 signatures that Fabric refuses (see {@link
     * Ed25519Verifier}).
     */
    default Verifier version1Verifier(PublicKey key) throws InvalidDataException {
        return verifier(key);
    }

    /** Prepares a key for signing. An ECDSA key signs the message's SHA-256 digest. */
    UnaryOperator<ByteString> signer(KeyPair keys);

    /** Checks signatures of one key. */
    interface Verifier {
        /** Returns true if the signature is valid. Ed25519 signs the message itself, so it ignores {@code hash}. */
        boolean verify(HashFamily hash, ByteString message, ByteString signature);

        /**
         * Removes any trailing bytes that Fabric ignores from a signature. {@link #verify} refuses
         * a signature that still has them.
         */
        default ByteString withoutPadding(ByteString signature) {
            return signature;
        }
    }

    /** The family of the hash function whose digests an MSP's members sign. */
    enum HashFamily {
        SHA2,
        SHA3,
        /**
         * Any other family. Fabric loads an MSP that names one, and then refuses every ECDSA signature of its members.
         */
        UNKNOWN;

        ByteString digest(ByteString message) {
            return this == SHA2 ? Hashes.sha256(message) : Hashes.sha3(message);
        }
    }
}
