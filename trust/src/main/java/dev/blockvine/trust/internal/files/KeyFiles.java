package dev.blockvine.trust.internal.files;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.x509.Pem;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.X509Certificate;
import java.util.List;

/**
 * Reads certificates and private keys. Each failure is a {@link SetupException} that names the file
 * and the file's purpose.
 */
public final class KeyFiles {
    public static final int MAX_FILE_BYTES = 16 << 20;

    private KeyFiles() {}

    /**
     * Reads a whole file of at most {@link #MAX_FILE_BYTES}.
     * @param purpose the setting that names the file, or a description of its content, for use in
     * error messages
     */
    public static ByteString read(Path file, String purpose) {
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(MAX_FILE_BYTES + 1);
            if (bytes.length > MAX_FILE_BYTES) {
                throw new IOException("it has more than " + MAX_FILE_BYTES + " bytes");
            }
            return UnsafeByteOperations.unsafeWrap(bytes);
        } catch (IOException e) {
            String cause = e instanceof FileSystemException ? Text.cause(e) : file + ": " + Text.cause(e);
            throw new SetupException(
                    "Cannot read " + purpose + ": " + cause, "Correct the path, or put the file there");
        }
    }

    /** Reads a PEM file as UTF-8. It may be in UTF-16, which is how redirection in a Windows shell saves text. */
    public static ByteString readPem(Path file, String purpose) {
        return Encodings.toUtf8(read(file, purpose));
    }

    public static List<X509Certificate> certificates(Path file, String purpose) {
        try {
            return Pem.certificates(readPem(file, purpose));
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot use " + file + " as " + purpose + ": " + e.reason(), "Give a certificate in PEM form");
        }
    }

    /**
     * Reads a private key, and checks that it belongs to {@code certificate}.
     */
    public static PrivateKey privateKey(Path file, String purpose, X509Certificate certificate) {
        PrivateKey key;
        try {
            key = Pem.privateKey(readPem(file, purpose));
        } catch (InvalidDataException e) {
            throw new SetupException(
                    "Cannot use " + file + " as " + purpose + ": " + e.reason(),
                    "Give an unencrypted private key in PEM form");
        }
        if (!matches(key, certificate)) {
            throw new SetupException(
                    "The key in " + file + " (" + purpose + ") does not belong to its certificate",
                    "Give the key that the certificate was issued for");
        }
        return key;
    }

    static boolean matches(PrivateKey key, X509Certificate certificate) {
        try {
            Signature probe = Signature.getInstance(
                    switch (key.getAlgorithm()) {
                        case "EC" -> "SHA256withECDSA";
                        case "RSA" -> "SHA256withRSA";
                        default -> "Ed25519";
                    });
            byte[] message = certificate.getSignature();
            probe.initSign(key);
            probe.update(message);
            byte[] signature = probe.sign();
            probe.initVerify(certificate.getPublicKey());
            probe.update(message);
            return probe.verify(signature);
        } catch (GeneralSecurityException ofAnotherType) {
            return false;
        }
    }
}
