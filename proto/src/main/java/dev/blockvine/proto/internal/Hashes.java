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

/** SHA-256, and hex for showing it. */
public final class Hashes {
    // Looking a digest up costs more than hashing a transaction does.
    private static final ThreadLocal<MessageDigest> PORTABLE =
            ThreadLocal.withInitial(() -> create("SHA-256", Optional.empty()));
    private static final ThreadLocal<MessageDigest> NATIVE =
            ThreadLocal.withInitial(() -> create("SHA-256", NativeCrypto.provider()));
    /**
     * From this size on, a native call pays. The JDK is as quick only once its optimising compiler has reached the
     * loop, which on a busy or newly started node can take minutes.
     */
    private static final int NATIVE_FROM_BYTES = 512;

    private Hashes() {}

    /** The hash of the parts joined with nothing between them. */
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

    /** @param algorithm as the JDK names it */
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

    /** Hands the digest the backing arrays themselves. */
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
