package dev.blockvine.trust.internal.files;

import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;

/** Finds the files that count in a subfolder of an MSP. Links to files are followed, and folders are not entered. */
final class PemFiles {
    private PemFiles() {}

    /** By name; none if there is no such folder. An editor's swap file is left out, as it has pieces of another. */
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

    /** Those with a block of that type. A file that cannot be read is an error, as it might revoke someone. */
    static List<Path> holding(String type, Path directory, String purpose) {
        String begin = "-----BEGIN " + type + "-----";
        return in(directory).stream()
                .filter(file -> KeyFiles.readPem(file, purpose).toStringUtf8().contains(begin))
                .toList();
    }
}
