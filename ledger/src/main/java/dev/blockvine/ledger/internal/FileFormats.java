package dev.blockvine.ledger.internal;

import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;

/** What Blockvine's files have in common besides their {@link Checksums}. */
public final class FileFormats {
    private static final Pattern NUMBERED = Pattern.compile("0(\\d{18})\\.(.+)");

    private FileFormats() {}

    /** Such names sort as their numbers do. */
    public static String numbered(long number, String extension) {
        return String.format(Locale.ROOT, "%019d.%s", number, extension);
    }

    /** The numbers of the files in a folder that are {@link #numbered} with that extension, in order. */
    public static List<Long> numbersIn(Disk disk, Path folder, String extension) throws IOException {
        return disk.list(folder).stream()
                .map(NUMBERED::matcher)
                .filter(name -> name.matches() && name.group(2).equals(extension))
                .map(name -> Long.parseLong(name.group(1)))
                .toList();
    }

    /** A file of a later version must not be taken for a damaged one. */
    public static void checkVersion(Path file, int found, int supported) throws IOException {
        if (found > supported) {
            throw new IOException(file + " has format version " + found + ", and this release reads up to " + supported
                    + "; use the release that wrote it");
        }
    }
}
