package dev.blockvine.cli.internal;

import dev.blockvine.ledger.internal.json.BlockJson;
import dev.blockvine.proto.internal.BlockForm;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.ChainTip;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.UncheckedIOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "export",
        description =
                "Writes a ledger as *.block files, or as JSON with transactions and configurations decoded. It verifies each block first, and overwrites nothing.",
        footer = {
            "%nExamples:",
            "  blockvine export net/nodes/peer0.org1 --out blocks",
            "  blockvine export net/nodes/peer0.org1 --json --from 5 --to 5"
        })
final class ExportCommand extends Subcommand {
    @Parameters(
            paramLabel = "PATH",
            description =
                    "A ledger's folder, a node's folder above it, or a folder of *.block files. The node may be running.")
    private Path path;

    @Option(
            names = "--out",
            paramLabel = "DIR",
            description = "A new or empty folder, which gets a file for each block.")
    private @Nullable Path target;

    @Option(names = "--json", description = "Writes JSON. Without --out, prints a line for each block.")
    private boolean json;

    @Option(names = "--channel", paramLabel = "NAME", description = "Needed if the node is on several.")
    private @Nullable String channel;

    @Option(
            names = "--from",
            paramLabel = "NUMBER",
            description = "The first block (default: the oldest that is kept).")
    private @Nullable Long from;

    @Option(names = "--to", paramLabel = "NUMBER", description = "The last block (default: the newest).")
    private @Nullable Long to;

    @Mixin
    private FormOption forms;

    /** Thrown to stop reading a chain when no further block is wanted. */
    private static final class StopReading extends RuntimeException {
        private static final long serialVersionUID = 1L;
    }

    @Override
    void run(PrintWriter out) throws IOException {
        if (target == null && !json) {
            throw new SetupException("Block files need a folder", "Give --out DIR, or --json to print the blocks");
        }
        checkRange("--from", lowest(), 0, Long.MAX_VALUE);
        checkRange("--to", highest(), lowest(), Long.MAX_VALUE);
        StoredChain chain = choose(StoredChain.at(path));
        Copy copy = new Copy(out, target == null ? null : new ExportFolder(target, json));
        StoredChain.Span span = chain.span();
        long toRead = Math.max(0, Math.min(span.count() - 1, highest() - span.first()) + 1);
        // The bar is shown only when writing to a folder, since printed blocks would get mixed up with the bar.
        ProgressBar bar = new ProgressBar(err(), toRead, target != null);
        ChainCheck check = new ChainCheck(forms.trust(), (block, after, oldest) -> {
            bar.show(span.through(block), "blocks");
            copy.onVerified(block, after, oldest);
        });
        try (bar) {
            chain.feed().into(check);
            long height = check.tip().height();
            if (copy.count == 0 || to != null) {
                throw new SetupException(
                        path + " has no block " + (copy.count == 0 ? lowest() : highest()) + ", as its newest is "
                                + (height - 1) + copy.soFar(),
                        "Give a range within the chain");
            }
        } catch (StopReading done) {
            // Every wanted block has been written.
        } catch (UncheckedIOException e) {
            throw new IOException(
                    "cannot write to " + target + ": " + Text.cause(Objects.requireNonNull(e.getCause())) + copy.soFar()
                            + ". Give --out a folder with room, that this user may write to",
                    e);
        } catch (IOException | InvalidDataException e) {
            throw new IOException(Text.cause(chain.failure(check, e)) + copy.soFar(), e);
        }
        check.warning().ifPresent(warning -> err().println("blockvine: warning: " + warning));
        if (target != null) {
            out.println("wrote " + copy.range() + " of channel " + copy.channelName + " to "
                    + Text.safe(target.toString()));
        }
    }

    private long lowest() {
        return from == null ? 0 : from;
    }

    private long highest() {
        return to == null ? Long.MAX_VALUE : to;
    }

    private StoredChain choose(List<StoredChain> found) {
        List<StoredChain> chosen = found.size() == 1 || channel == null
                ? found
                : found.stream().filter(chain -> chain.path().endsWith(channel)).toList();
        if (chosen.size() != 1) {
            throw new SetupException(
                    path + " holds " + chosen.size() + " ledgers" + (channel == null ? "" : " of channel " + channel),
                    "Give one node's folder and --channel, or a ledger's own folder, such as "
                            + (chosen.isEmpty() ? found : chosen).get(0).path());
        }
        return chosen.get(0);
    }

    /** Writes the wanted blocks as they are verified. */
    private final class Copy implements ChainCheck.Listener {
        private final PrintWriter out;
        private final @Nullable ExportFolder folder;
        /**
         * The config blocks from before the range. They are written only when the first block of the range is, so that
         * an empty range writes nothing.
         */
        private final List<LedgerBlock> earlierConfigs = new ArrayList<>();

        private String channelName = "";
        private long first;
        private long count;

        Copy(PrintWriter out, @Nullable ExportFolder folder) {
            this.out = out;
            this.folder = folder;
        }

        @Override
        public void onVerified(LedgerBlock block, ChainTip after, long oldest) {
            channelName = after.config().channel();
            checkWanted(oldest);
            try {
                take(block, after.config().form(), Math.max(lowest(), oldest));
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            // Output fails when the reader of a pipe has closed it.
            if (block.number() == highest() || out.checkError()) {
                throw new StopReading();
            }
        }

        private void checkWanted(long oldest) {
            if (channel != null && !channel.equals(channelName)) {
                throw new SetupException(
                        path + " holds channel " + channelName + ", not " + channel, "Correct --channel");
            }
            if ((from != null && from < oldest) || highest() < oldest) {
                throw new SetupException(
                        path + " keeps blocks only from " + oldest + " on",
                        "Export older ones from a node that has them");
            }
        }

        private void take(LedgerBlock block, BlockForm form, long start) throws IOException {
            if (block.number() < start) {
                if (folder != null && block.isConfig()) {
                    earlierConfigs.add(block);
                }
                return;
            }
            if (folder != null) {
                if (count == 0 && start > 0) {
                    // If no config block came earlier, this block is itself the config block that the node joined with,
                    // and verification has to start from it.
                    for (LedgerBlock config : earlierConfigs.isEmpty() ? List.of(block) : earlierConfigs) {
                        folder.addConfig(config, form);
                    }
                }
                folder.add(block, form);
            } else {
                BlockJson.write(block, form, BlockJson.writer(out, false));
                out.println();
            }
            first = start;
            count++;
        }

        String range() {
            return count == 1 ? "block " + first : "blocks " + first + " to " + (first + count - 1);
        }

        String soFar() {
            return count == 0 ? "" : "; wrote " + range();
        }
    }
}
