package dev.blockvine.cli.internal;

import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.node.internal.JoinBlocks;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Disk;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.runtime.internal.live.FileDisk;
import dev.blockvine.trust.internal.ChainTip;
import dev.blockvine.trust.internal.crypto.RealSignatures;
import dev.blockvine.trust.internal.msp.Trust;
import java.io.IOException;
import java.io.PrintWriter;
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
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "verify",
        description =
                "Checks a chain from its genesis block, or from the config block that its node joined with: hashes, well-formedness, signatures and configuration changes. Prints the height and the last hash.",
        footer = "%nExample: blockvine verify net/nodes/peer0.org1")
final class VerifyCommand extends Job {
    /** From a network's folder down to a channel's: nodes/NODE/data/blockvine/channels/NAME. */
    private static final int SEARCH_DEPTH = 6;

    @Parameters(
            paramLabel = "PATH",
            description =
                    "A folder of *.block files, a ledger's folder, or a node's or network's folder above ledgers. Nodes may be running.")
    private Path path;

    @Option(names = "--json", description = "Prints one JSON object per chain.")
    private boolean json;

    @Override
    void run(PrintWriter out) throws IOException {
        if (!Files.exists(path)) {
            throw new SetupException(path + " does not exist", "Give a ledger's folder, or a folder of *.block files");
        }
        Disk disk = new FileDisk();
        List<Path> ledgers = ledgersBelow(disk);
        for (Path ledger : ledgers) {
            verify(out, ledger, ledgers.size() > 1, check -> check.addLedger(disk, ledger));
        }
        if (ledgers.isEmpty()) {
            BlockFiles files = BlockFiles.in(path);
            verify(out, path, false, files::feed);
        }
    }

    private List<Path> ledgersBelow(Disk disk) throws IOException {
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

            /** A data folder may also hold a Fabric peer's files, which need not be readable. */
            @Override
            public FileVisitResult visitFileFailed(Path file, IOException e) {
                return FileVisitResult.CONTINUE;
            }
        });
        Collections.sort(ledgers);
        return ledgers;
    }

    private interface Feed {
        void into(ChainCheck check) throws IOException, InvalidDataException;
    }

    private void verify(PrintWriter out, Path source, boolean named, Feed feed) throws IOException {
        ChainCheck check = new ChainCheck(new Trust(RealSignatures.fastest()));
        ChainTip tip;
        try {
            feed.into(check);
            tip = check.tip();
        } catch (IOException | InvalidDataException e) {
            if (json) {
                Json.print(
                        out,
                        Json.object(
                                "path",
                                source.toString(),
                                "valid",
                                false,
                                "block",
                                check.height(),
                                "cause",
                                Text.cause(e)));
            }
            throw new IOException("block " + check.height() + " in " + source + " fails: " + Text.cause(e), e);
        }
        if (json) {
            Json.print(
                    out,
                    Json.object(
                            "path",
                            source.toString(),
                            "valid",
                            true,
                            "channel",
                            tip.config().channel(),
                            "trustedBlock",
                            check.origin(),
                            "firstBlock",
                            check.first(),
                            "height",
                            tip.height(),
                            "lastHash",
                            Hashes.hex(tip.hash())));
        } else {
            out.println((named ? Text.safe(source.toString()) + ": " : "") + "channel "
                    + tip.config().channel() + ", height " + tip.height() + ", last hash " + Hashes.hex(tip.hash())
                    + (check.first() == 0
                            ? ""
                            : " (blocks from " + check.first() + " on, trusting config block " + check.origin() + ")"));
        }
    }
}
