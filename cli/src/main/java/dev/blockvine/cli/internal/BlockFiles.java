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

/** The {@code *.block} files of a folder, in the order of the numbers in their headers, whatever they are called. */
final class BlockFiles {
    private final SortedMap<Long, List<Path>> byNumber = new TreeMap<>();
    private final List<Path> unreadable = new ArrayList<>();

    private BlockFiles() {}

    /** @param path a folder, or a single file */
    static BlockFiles in(Path path) throws IOException {
        List<Path> paths = List.of(path);
        if (Files.isDirectory(path)) {
            try (Stream<Path> entries = Files.list(path)) {
                // macOS leaves a hidden "._name" beside each file on a foreign disk.
                paths = entries.filter(file -> file.getFileName().toString().matches("(?is)[^.].*\\.block")
                                && Files.isRegularFile(file))
                        .sorted()
                        .toList();
            }
        }
        if (paths.isEmpty()) {
            throw new SetupException(
                    path + " holds neither a ledger nor *.block files",
                    "Give a node's data folder, or a folder of blocks");
        }
        BlockFiles files = new BlockFiles();
        for (Path file : paths) {
            files.add(file);
        }
        return files;
    }

    private void add(Path file) throws IOException {
        try {
            byNumber.computeIfAbsent(LedgerBlock.parse(read(file)).number(), number -> new ArrayList<>())
                    .add(file);
        } catch (InvalidDataException e) {
            unreadable.add(file);
        }
    }

    /** Every file is checked: several may hold the same block, and one that does not parse fails at the first gap. */
    void feed(ChainCheck check) throws IOException, InvalidDataException {
        for (Map.Entry<Long, List<Path>> entry : byNumber.entrySet()) {
            if (entry.getKey() != check.height()) {
                break;
            }
            List<Path> copies = entry.getValue();
            for (Path copy : copies.subList(1, copies.size())) {
                withFile(copy, check::after);
            }
            withFile(copies.get(0), check::add);
        }
        for (Path file : unreadable) {
            withFile(file, check::after);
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

    /** One byte over the limit is enough for the parser to refuse it. */
    private static ByteString read(Path file) throws IOException {
        try (InputStream in = Files.newInputStream(file)) {
            return UnsafeByteOperations.unsafeWrap(in.readNBytes(LedgerBlock.MAX_BYTES + 1));
        }
    }
}
