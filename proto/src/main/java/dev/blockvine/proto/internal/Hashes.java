package dev.blockvine.proto.internal;

import com.google.protobuf.ByteOutput;
import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.Provider;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** Computes hashes, mostly SHA-256, and shows them in hex. */
public final class Hashes {
    // Each thread keeps its own MessageDigest objects, since creating one costs more than hashing a
    // transaction.
    private static final ThreadLocal<MessageDigest> PORTABLE =
            ThreadLocal.withInitial(() -> create("SHA-256", Optional.empty()));
    private static final ThreadLocal<MessageDigest> NATIVE =
            ThreadLocal.withInitial(() -> create("SHA-256", NativeCrypto.provider()));
    /**
     * The smallest input that is hashed by native code, as for less the native call costs more than
     * it saves. The JDK's SHA-256 matches native speed only after the optimising compiler has
     * compiled it, which can take minutes on a busy or newly started node.
     */
    private static final int NATIVE_FROM_BYTES = 512;

    private Hashes() {}

    /** Returns the hash of the parts, concatenated with nothing between them. */
    public static ByteString sha256(ByteString... parts) {
        return sha256(Arrays.asList(parts));
    }

    public static ByteString sha256(List<ByteString> parts) {
        long bytes = 0;
        for (ByteString part : parts) {
            bytes += part.size();
        }
        return digest((bytes < NATIVE_FROM_BYTES ? PORTABLE : NATIVE).get(), parts);
    }

    public static ByteString sha3(ByteString message) {
        return named("SHA3-256", message);
    }

    /** @param algorithm the JDK's name for the hash algorithm */
    public static ByteString named(String algorithm, ByteString message) {
        return digest(create(algorithm, Optional.empty()), List.of(message));
    }

    private static MessageDigest create(String algorithm, Optional<Provider> provider) {
        try {
            return provider.isPresent()
                    ? MessageDigest.getInstance(algorithm, provider.get())
                    : MessageDigest.getInstance(algorithm);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("This JDK lacks " + algorithm, e);
        }
    }

    private static ByteString digest(MessageDigest digest, List<ByteString> parts) {
        ByteOutput input = new DigestInput(digest);
        try {
            for (ByteString part : parts) {
                UnsafeByteOperations.unsafeWriteTo(part, input);
            }
        } catch (IOException e) {
            throw new IllegalStateException("A digest takes any input", e);
        }
        return UnsafeByteOperations.unsafeWrap(digest.digest());
    }

    public static String hex(ByteString bytes) {
        return HexFormat.of().formatHex(bytes.toByteArray());
    }

    /** Feeds a digest from the arrays behind a {@code ByteString}, without copying them. */
    private static final class DigestInput extends ByteOutput {
        private final MessageDigest digest;

        DigestInput(MessageDigest digest) {
            this.digest = digest;
        }

        @Override
        public void write(byte value) {
            digest.update(value);
        }

        @Override
        public void write(byte[] value, int offset, int length) {
            digest.update(value, offset, length);
        }

        @Override
        public void write(ByteBuffer value) {
            digest.update(value);
        }

        @Override
        public void writeLazy(byte[] value, int offset, int length) {
            write(value, offset, length);
        }

        @Override
        public void writeLazy(ByteBuffer value) {
            write(value);
        }
    }
}
