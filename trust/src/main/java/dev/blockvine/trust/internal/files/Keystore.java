package dev.blockvine.trust.internal.files;

import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.x509.Pem;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A folder of private keys. It may hold several, because each enrolment with a CA adds a new key.
 * File names are ignored: the right key is found by trying each against the certificate.
 */
record Keystore(Path folder) {
    boolean holdsKeyOf(X509Certificate certificate) {
        return find(certificate, new ArrayList<>()).isPresent();
    }

    PrivateKey keyOf(X509Certificate certificate, Path certificateFile) {
        List<String> skipped = new ArrayList<>();
        return find(certificate, skipped)
                .orElseThrow(() -> new SetupException(
                        "No key in " + folder + " belongs to " + certificateFile + String.join("", skipped),
                        "Put the certificate's private key there, unencrypted and in PEM form"));
    }

    private Optional<PrivateKey> find(X509Certificate certificate, List<String> skipped) {
        for (Path file : PemFiles.in(folder)) {
            try {
                // An enrolment by another user leaves a key that only that user may read.
                if (!Files.isReadable(file)) {
                    throw new InvalidDataException("this user may not read it");
                }
                PrivateKey key = Pem.privateKey(KeyFiles.readPem(file, "a signing key"));
                if (KeyFiles.matches(key, certificate)) {
                    return Optional.of(key);
                }
            } catch (InvalidDataException e) {
                skipped.add(" (" + file.getFileName() + ": " + e.reason() + ")");
            }
        }
        return Optional.empty();
    }
}
