package dev.blockvine.trust.internal.files;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Lists the files in a subfolder of an MSP. It follows links to files, and does not enter further folders. */
final class PemFiles {
    private PemFiles() {}

    /**
     * Returns the folder's files in order of name, or none if the folder does not exist. An
     * editor's swap file is left out, because it may hold pieces of the PEM file that is being
     * edited.
     */
    static List<Path> in(Path directory) {
        if (!Files.isDirectory(directory)) {
            return List.of();
        }
        try (Stream<Path> files = Files.list(directory)) {
            return files.filter(file ->
                            Files.isRegularFile(file) && !file.toString().endsWith(".swp"))
                    .sorted()
                    .toList();
        } catch (IOException e) {
            throw new SetupException(
                    "Cannot list " + directory + ": " + Text.cause(e), "Let this user read the MSP folder");
        }
    }

    /**
     * Returns the files that hold a PEM block of the given type. A file that cannot be read is an
     * error, because it might be a revocation list, and skipping it would let a revoked certificate
     * in.
     */
    static List<Path> holding(String type, Path directory, String purpose) {
        String begin = "-----BEGIN " + type + "-----";
        return in(directory).stream()
                .filter(file -> KeyFiles.readPem(file, purpose).toStringUtf8().contains(begin))
                .toList();
    }
}
