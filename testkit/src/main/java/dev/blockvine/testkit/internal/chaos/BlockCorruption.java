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
    /**
     * The length of the prefix by which a block is found in a file. The prefix includes the block's header, so no two
     * blocks have the same.
     */
    private static final int KEY_BYTES = 64;

    private BlockCorruption() {}

    /** Flips a bit in a random stored block. Does nothing if the ledger has no block that may be damaged. */
    public static void corruptBlock(NodeHandle node) {
        if (!node.isRunning()) {
            // Leave a stopped node alone. A power cut may have lost the ledger's index, and without the index the node
            // would take the damage for a half-written block.
            return;
        }
        List<ByteString> blocks = new ArrayList<>();
        try {
            List<String> files = node.disk().list(node.ledgerFolder());
            LedgerScan.scan(node.disk(), node.ledgerFolder(), block -> {
                LedgerBlock parsed = LedgerBlock.parse(block);
                if (!parsed.isConfig() && !isPatched(files, parsed) && parsed.number() + 1 < node.reportedHeight()) {
                    blocks.add(block);
                }
            });
        } catch (IOException | InvalidDataException damagedBefore) {
            // The ledger is already damaged, so choose among the blocks that were read before the damage.
        }
        if (!blocks.isEmpty()) {
            RandomGenerator random = node.backend().clock().random();
            ByteString block = blocks.get(random.nextInt(blocks.size()));
            flip(node, block.substring(0, KEY_BYTES).toString(ISO_8859_1), random.nextInt(block.size()));
        }
    }

    private static boolean isPatched(List<String> files, LedgerBlock block) {
        return files.contains(FileFormats.numbered(block.number(), "patch"));
    }

    private static void flip(NodeHandle node, String key, int offset) {
        try {
            for (String name : node.disk().list(node.ledgerFolder())) {
                if (name.endsWith(".blocks")) {
                    Path path = node.ledgerFolder().resolve(name);
                    try (Disk.OpenFile file = node.disk().openForReading(path)) {
                        int at = file.read(0, Math.toIntExact(file.size()))
                                .toString(ISO_8859_1)
                                .indexOf(key);
                        if (at >= 0) {
                            node.flipBit(path, at + offset);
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
