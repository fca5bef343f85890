package dev.blockvine.cli.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.StandardOpenOption.CREATE_NEW;

import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.ledger.internal.json.BlockJson;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import java.io.BufferedWriter;
import java.io.IOException;
import java.io.OutputStream;
import java.io.OutputStreamWriter;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;

/** Writes a file for each block. It never replaces a file, and gives a file its final name only once it is complete. */
final class ExportFolder {
    private final Path folder;
    private final boolean json;

    /** Refuses a folder that is not empty. Nothing is created until there is a block to write. */
    ExportFolder(Path folder, boolean json) throws IOException {
        if (Files.exists(folder) && !isEmptyFolder(folder)) {
            throw new SetupException(
                    folder + " exists and is not an empty folder",
                    "Give --out a new folder: export overwrites nothing");
        }
        this.folder = folder;
        this.json = json;
    }

    private static boolean isEmptyFolder(Path folder) throws IOException {
        if (!Files.isDirectory(folder)) {
            return false;
        }
        try (Stream<Path> entries = Files.list(folder)) {
            return entries.findAny().isEmpty();
        }
    }

    void add(LedgerBlock block, BlockForm form) throws IOException {
        write(folder, block, form);
    }

    /**
     * Adds an earlier config block. An export that does not begin with block 0 needs such blocks in order to be
     * verified.
     */
    void addConfig(LedgerBlock block, BlockForm form) throws IOException {
        write(folder.resolve(BlockFiles.CONFIGS), block, form);
    }

    private void write(Path place, LedgerBlock block, BlockForm form) throws IOException {
        if (!Files.isDirectory(place)) {
            Files.createDirectories(place);
        }
        String name = FileFormats.numbered(block.number(), json ? "json" : "block");
        Path part = place.resolve("." + name + ".part");
        OutputStream out = Files.newOutputStream(part, CREATE_NEW);
        try {
            try (out) {
                if (json) {
                    Writer text = new BufferedWriter(new OutputStreamWriter(out, UTF_8));
                    BlockJson.write(block, form, BlockJson.writer(text, true));
                    text.append('\n').flush();
                } else {
                    block.bytes().writeTo(out);
                }
            }
            Files.move(part, place.resolve(name));
        } finally {
            Files.deleteIfExists(part);
        }
    }
}
