package dev.blockvine.testkit.internal.chaos;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.google.protobuf.ByteString;
import dev.blockvine.ledger.internal.FileFormats;
import dev.blockvine.ledger.internal.LedgerScan;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Disk;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.random.RandomGenerator;

/** Damages stored blocks. */
public final class BlockCorruption {
    /** Enough of a block to hold its header, and so to be found only once. */
    private static final int KEY_BYTES = 64;

    private BlockCorruption() {}

    /** Does nothing if the ledger has no block that may be damaged. */
    public static void corruptBlock(NodeHandle actor) {
        if (!actor.isRunning()) {
            // A power cut may have lost the index, without which damage passes for a torn write.
            return;
        }
        List<ByteString> blocks = new ArrayList<>();
        try {
            List<String> files = actor.disk().list(actor.ledgerFolder());
            LedgerScan.scan(actor.disk(), actor.ledgerFolder(), block -> {
                LedgerBlock parsed = LedgerBlock.parse(block);
                if (!parsed.isConfig() && !isPatched(files, parsed) && parsed.number() + 1 < actor.reportedHeight()) {
                    blocks.add(block);
                }
            });
        } catch (IOException | InvalidDataException damagedBefore) {
            // The blocks up to there will do.
        }
        if (!blocks.isEmpty()) {
            RandomGenerator random = actor.stage().clock().random();
            ByteString block = blocks.get(random.nextInt(blocks.size()));
            flip(actor, block.substring(0, KEY_BYTES).toString(ISO_8859_1), random.nextInt(block.size()));
        }
    }

    private static boolean isPatched(List<String> files, LedgerBlock block) {
        return files.contains(FileFormats.numbered(block.number(), "patch"));
    }

    private static void flip(NodeHandle actor, String key, int offset) {
        try {
            for (String name : actor.disk().list(actor.ledgerFolder())) {
                if (name.endsWith(".blocks")) {
                    Path path = actor.ledgerFolder().resolve(name);
                    try (Disk.OpenFile file = actor.disk().openForReading(path)) {
                        int at = file.read(0, Math.toIntExact(file.size()))
                                .toString(ISO_8859_1)
                                .indexOf(key);
                        if (at >= 0) {
                            actor.flipBit(path, at + offset);
                            return;
                        }
                    }
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
