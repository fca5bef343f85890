package dev.blockvine.ledger.internal;

import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** The naming and version rules that Blockvine's files share. Their checksum is in {@link Checksums}. */
public final class FileFormats {
    private static final Pattern NUMBERED = Pattern.compile("0(\\d{18})\\.(.+)");

    private FileFormats() {}

    /** Returns a file name with the number padded by zeros, so that names sort as their numbers do. */
    public static String numbered(long number, String extension) {
        return String.format(Locale.ROOT, "%019d.%s", number, extension);
    }

    /** Returns, in order, the numbers of a folder's {@link #numbered} files that have the given extension. */
    public static List<Long> numbersIn(Disk disk, Path folder, String extension) throws IOException {
        return disk.list(folder).stream()
                .map(NUMBERED::matcher)
                .filter(name -> name.matches() && name.group(2).equals(extension))
                .map(name -> Long.parseLong(name.group(1)))
                .toList();
    }

    /** Refuses a file of a later format version, which must not be mistaken for a damaged file. */
    public static void checkVersion(Path file, int found, int supported) throws IOException {
        if (found > supported) {
            throw new IOException(file + " has format version " + found + ", and this release reads up to " + supported
                    + "; use the release that wrote it");
        }
    }
}
