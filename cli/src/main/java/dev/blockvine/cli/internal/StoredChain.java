package dev.blockvine.cli.internal;

import dev.blockvine.channel.internal.JoinBlocks;
import dev.blockvine.ledger.internal.LedgerPeek;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.FileDisk;
import java.io.IOException;
import java.nio.file.FileVisitOption;
import java.nio.file.FileVisitResult;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.SimpleFileVisitor;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;

/** A chain on disk, which is either a ledger or a set of block files. */
record StoredChain(Path path, Span span, Feed feed) {
    /** The depth of a channel's folder below a network's folder: nodes/NODE/data/blockvine/channels/NAME. */
    private static final int SEARCH_DEPTH = 6;

    /** The range of blocks that the chain seems to hold. It is unverified, and used only to show progress. */
    record Span(long first, long count) {
        /** Returns how many blocks have been read, up to and including {@code block}. */
        long through(LedgerBlock block) {
            return Math.max(0, block.number() - first + 1);
        }
    }

    interface Feed {
        void into(ChainCheck check) throws IOException, InvalidDataException;
    }

    /** Returns the ledgers in or below {@code path} or, if there are none, its block files as one chain. */
    static List<StoredChain> at(Path path) throws IOException {
        if (!Files.exists(path)) {
            throw new SetupException(path + " does not exist", "Give a ledger's folder, or a folder of *.block files");
        }
        Disk disk = new FileDisk();
        List<Path> ledgers = ledgersBelow(path, disk);
        if (ledgers.isEmpty()) {
            BlockFiles files = BlockFiles.in(path);
            return List.of(new StoredChain(path, files.span(), files::feed));
        }
        return ledgers.stream()
                .map(ledger -> new StoredChain(ledger, spanOf(disk, ledger), check -> check.addLedger(disk, ledger)))
                .toList();
    }

    private static Span spanOf(Disk disk, Path ledger) {
        try {
            long first = LedgerScan.first(disk, ledger);
            return new Span(first, LedgerPeek.height(disk, ledger) - first);
        } catch (IOException e) {
            // Ignore the failure here. Reading the blocks will meet it again, and can then say which block is at fault.
            return new Span(0, 0);
        }
    }

    IOException failure(ChainCheck check, Exception cause) {
        return new IOException("block " + check.height() + " in " + path + " fails: " + Text.cause(cause), cause);
    }

    private static List<Path> ledgersBelow(Path path, Disk disk) throws IOException {
        List<Path> ledgers = new ArrayList<>();
        Files.walkFileTree(path, EnumSet.of(FileVisitOption.FOLLOW_LINKS), SEARCH_DEPTH + 1, new SimpleFileVisitor<>() {
            @Override
            public FileVisitResult preVisitDirectory(Path folder, BasicFileAttributes attributes) throws IOException {
                if (folder.endsWith(JoinBlocks.PLACE)) {
                    return FileVisitResult.SKIP_SUBTREE;
                }
                if (LedgerScan.isLedger(disk, folder)) {
                    ledgers.add(folder);
                    return FileVisitResult.SKIP_SUBTREE;
                }
                return FileVisitResult.CONTINUE;
            }

            /** Skips what cannot be read, since a data folder may also hold a Fabric peer's files. */
            @Override
            public FileVisitResult visitFileFailed(Path file, IOException e) {
                return FileVisitResult.CONTINUE;
            }
        });
        Collections.sort(ledgers);
        return ledgers;
    }
}
