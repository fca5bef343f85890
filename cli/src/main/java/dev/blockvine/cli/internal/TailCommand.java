package dev.blockvine.cli.internal;

import static java.time.Duration.ofDays;

import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.io.PrintWriter;
import java.time.Duration;
import java.util.Optional;
import org.hyperledger.fabric.protos.orderer.SeekPosition;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "tail",
        description = "Prints a node's blocks as they are committed, one line each.",
        footer = {
            "%nExamples:",
            "  blockvine tail net --node peer1.org2",
            "  blockvine tail net --from oldest --to newest --json"
        })
final class TailCommand extends Subcommand {
    private static final Duration FOR_EVER = ofDays(36_500);

    @Mixin
    private NodeOptions target;

    @Option(names = "--channel", paramLabel = "NAME", description = "Needed if the node is on several.")
    private @Nullable String channel;

    @Option(names = "--from", paramLabel = "BLOCK", description = "A number, oldest, newest (default) or next.")
    private String from = "newest";

    @Option(
            names = "--to",
            paramLabel = "BLOCK",
            description = "The last block, in the same forms (default: never stop).")
    private @Nullable String to;

    @Option(names = "--json", description = "Prints one JSON object per block, with its transactions' IDs.")
    private boolean json;

    @Override
    void run(PrintWriter out) throws IOException {
        SeekPosition start = position("--from", from);
        SeekPosition stop = to == null ? SeekInfos.NEVER : position("--to", to);
        try (NodeOptions.Reached node = target.reach();
                BlockReader blocks = node.client().read(node.channel(channel), start, stop)) {
            // Output fails when the reader of a pipe has closed it.
            while (!out.checkError()) {
                Optional<LedgerBlock> block = blocks.next(FOR_EVER);
                if (block.isEmpty()) {
                    return;
                }
                print(out, block.get());
            }
        }
    }

    private void print(PrintWriter out, LedgerBlock block) {
        if (json) {
            Json.print(
                    out,
                    Json.object(
                            "number",
                            block.number(),
                            "hash",
                            Hashes.hex(block.hash()),
                            "previousHash",
                            Hashes.hex(block.header().getPreviousHash()),
                            "config",
                            block.isConfig(),
                            "transactions",
                            block.readableTransactions().stream()
                                    .map(transaction -> transaction.header().getTxId())
                                    .toList()));
        } else {
            int count = block.items().size();
            out.println("block " + block.number() + "  " + Hashes.hex(block.hash()) + "  "
                    + (block.isConfig() ? "config" : count + (count == 1 ? " transaction" : " transactions")));
        }
    }

    private static SeekPosition position(String option, String text) {
        if (text.matches("\\d{1,18}")) {
            return SeekInfos.at(Long.parseLong(text));
        }
        return switch (text) {
            case "oldest" -> SeekInfos.at(0);
            case "newest" -> SeekInfos.NEWEST;
            case "next" -> SeekInfos.NEXT_COMMIT;
            default ->
                throw new SetupException(
                        option + " cannot be \"" + text + "\"", "Give a block number, oldest, newest or next");
        };
    }
}
