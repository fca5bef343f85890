package dev.blockvine.proto.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;

/** SHA-256, and hex for showing it. */
public final class Hashes {
    private Hashes() {}

    /** The hash of the parts joined with nothing between them. */
    public static ByteString sha256(ByteString... parts) {
        return sha256(Arrays.asList(parts));
    }

    public static ByteString sha256(List<ByteString> parts) {
        return digest("SHA-256", parts);
    }

    public static ByteString digest(String algorithm, List<ByteString> parts) {
        MessageDigest digest;
        try {
            digest = MessageDigest.getInstance(algorithm);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("This JDK lacks " + algorithm, e);
        }
        for (ByteString part : parts) {
            part.asReadOnlyByteBufferList().forEach(digest::update);
        }
        return UnsafeByteOperations.unsafeWrap(digest.digest());
    }

    public static String hex(ByteString bytes) {
        return HexFormat.of().formatHex(bytes.toByteArray());
    }
}
