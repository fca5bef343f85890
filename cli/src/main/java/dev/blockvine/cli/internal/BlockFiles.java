package dev.blockvine.cli.internal;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * The {@code *.block} files of a folder. They are sorted by the block numbers in their headers, and not by their file
 * names.
 */
final class BlockFiles {
    /**
     * The name of the subfolder that holds earlier config blocks. If the block files do not begin with block 0, they
     * are verified starting from those config blocks.
     */
    static final String CONFIGS = "configs";

    private final SortedMap<Long, Path> configs = new TreeMap<>();
    private final SortedMap<Long, List<Path>> byNumber = new TreeMap<>();
    private final List<Path> unreadable = new ArrayList<>();

    private BlockFiles() {}

    /** @param path a folder of block files, or a single block file */
    static BlockFiles in(Path path) throws IOException {
        List<Path> paths = Files.isDirectory(path) ? list(path) : List.of(path);
        if (paths.isEmpty()) {
            throw new SetupException(
                    path + " holds neither a ledger nor *.block files",
                    "Give a node's data folder, or a folder of blocks");
        }
        BlockFiles files = new BlockFiles();
        for (Path file : paths) {
            files.add(file);
        }
        if (Files.isDirectory(path.resolve(CONFIGS))) {
            for (Path file : list(path.resolve(CONFIGS))) {
                files.addConfig(file);
            }
        }
        return files;
    }

    private static List<Path> list(Path folder) throws IOException {
        try (Stream<Path> entries = Files.list(folder)) {
            // Hidden files are skipped, because macOS leaves a "._name" beside each file on a disk with a non-Apple
            // file system.
            return entries.filter(file ->
                            file.getFileName().toString().matches("(?is)[^.].*\\.block") && Files.isRegularFile(file))
                    .sorted()
                    .toList();
        }
    }

    private void addConfig(Path file) throws IOException {
        try {
            configs.putIfAbsent(LedgerBlock.parse(read(file)).number(), file);
        } catch (InvalidDataException e) {
            throw new IOException(file + " is no block: " + e.reason(), e);
        }
    }

    private void add(Path file) throws IOException {
        try {
            byNumber.computeIfAbsent(LedgerBlock.parse(read(file)).number(), number -> new ArrayList<>())
                    .add(file);
        } catch (InvalidDataException e) {
            unreadable.add(file);
        }
    }

    StoredChain.Span span() {
        return byNumber.isEmpty()
                ? new StoredChain.Span(0, 0)
                : new StoredChain.Span(byNumber.firstKey(), byNumber.size());
    }

    /**
     * Gives the files to {@code check} in the order of their block numbers, and fails at the first missing number. If
     * several files hold the same block, each of them is checked. A file that does not parse is reported as the block
     * after the last good one.
     */
    void feed(ChainCheck check) throws IOException, InvalidDataException {
        if (!configs.isEmpty() && !byNumber.isEmpty()) {
            check.beginAt(byNumber.firstKey());
            for (Path config : configs.values()) {
                withFile(config, check::addKeptConfig);
            }
        }
        for (Map.Entry<Long, List<Path>> entry : byNumber.entrySet()) {
            if (entry.getKey() != check.wanted()) {
                break;
            }
            List<Path> copies = entry.getValue();
            for (Path copy : copies.subList(1, copies.size())) {
                withFile(copy, check::check);
            }
            withFile(copies.get(0), check::add);
        }
        for (Path file : unreadable) {
            withFile(file, check::check);
        }
        if (!byNumber.tailMap(check.height()).isEmpty()) {
            throw new InvalidDataException("it is missing, and later blocks are there");
        }
    }

    private static void withFile(Path file, LedgerScan.Visitor step) throws IOException, InvalidDataException {
        try {
            step.visit(read(file));
        } catch (InvalidDataException e) {
            throw new InvalidDataException(e.reason() + " (" + file.getFileName() + ")");
        }
    }

    /** Reads at most one byte more than the largest block, which is enough for the parser to refuse the file. */
    private static ByteString read(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            return UnsafeByteOperations.unsafeWrap(in.readNBytes(LedgerBlock.MAX_BYTES + 1));
        }
    }
}
