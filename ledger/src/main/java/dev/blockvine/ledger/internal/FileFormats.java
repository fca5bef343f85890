package dev.blockvine.ledger.internal;

import java.io.IOException;
import java.nio.file.Path;
import java.util.Locale;

/** What Blockvine's files have in common besides their {@link Checksums}. */
public final class FileFormats {
    private FileFormats() {}

    /** Such names sort as their numbers do. */
    public static String numbered(long number, String extension) {
        return String.format(Locale.ROOT, "%019d.%s", number, extension);
    }

    /** A file of a later version must not be taken for a damaged one. */
    public static void checkVersion(Path file, int found, int supported) throws IOException {
        if (found > supported) {
            throw new IOException(file + " has format version " + found + ", and this release reads up to " + supported
                    + "; use the release that wrote it");
        }
    }
}
