package dev.blockvine.cli.internal;

import dev.blockvine.proto.internal.Hashes;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "verify",
        description =
                "Checks a chain from its genesis block, or from the config block that its node joined with: hashes, well-formedness, signatures and configuration changes. Prints the height and the last hash.",
        footer = "%nExample: blockvine verify net/nodes/peer0.org1")
final class VerifyCommand extends Subcommand {
    @Parameters(
            paramLabel = "PATH",
            description =
                    "A folder of *.block files, a ledger's folder, or a node's or network's folder above ledgers. Nodes may be running.")
    private Path path;

    @Option(names = "--json", description = "Prints one JSON object per chain.")
    private boolean json;

    @Mixin
    private FormOption forms;

    @Override
    void run(PrintWriter out) throws IOException {
        List<StoredChain> chains = StoredChain.at(path);
        for (StoredChain chain : chains) {
            verify(out, chain, chains.size() > 1);
        }
    }

    private void verify(PrintWriter out, StoredChain chain, boolean named) throws IOException {
        Path source = chain.path();
        ProgressBar bar = new ProgressBar(err(), chain.span().count());
        ChainCheck check = new ChainCheck(
                forms.trust(), (block, after, oldest) -> bar.show(chain.span().through(block), "blocks"));
        ChainTip tip;
        try (bar) {
            chain.feed().into(check);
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
            throw chain.failure(check, e);
        }
        check.warning().ifPresent(warning -> err().println("blockvine: warning: " + warning));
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
