package dev.blockvine.cli.internal;

import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import dev.blockvine.bridge.internal.SeekInfos;
import dev.blockvine.node.server.internal.client.BlockReader;
import dev.blockvine.node.server.internal.client.NodeClient;
import dev.blockvine.node.server.internal.client.Submitter;
import dev.blockvine.proto.internal.LedgerBlock;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import dev.blockvine.trust.internal.EnvelopeDraft;
import dev.blockvine.trust.internal.files.KeyFiles;
import java.io.IOException;
import java.io.PrintWriter;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.function.Function;
import java.util.random.RandomGenerator;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

@Command(
        name = "submit",
        description = "Signs transactions and sends them to the channel's orderers. Prints their IDs.",
        footer = {
            "%nExamples:",
            "  blockvine submit net --data 'hello' --wait",
            "  blockvine submit net --count 1000 --size 3200"
        })
final class SubmitCommand extends Subcommand {
    private static final int MOST_PER_ROUND = 256;
    private static final int ROUND_BYTES = 4 << 20;
    private static final int MOST_AWAITED = 1_000_000;

    @Mixin
    private NodeOptions target;

    @Option(names = "--channel", paramLabel = "NAME", description = "Needed if the node is on several.")
    private @Nullable String channel;

    @Option(names = "--data", paramLabel = "TEXT", description = "A transaction's content. May be repeated.")
    private List<String> texts = new ArrayList<>();

    @Option(
            names = "--file",
            paramLabel = "FILE",
            description = "A file of up to 16 MiB with a transaction's content. May be repeated.")
    private List<Path> files = new ArrayList<>();

    @Option(names = "--count", paramLabel = "N", description = "Sends this many transactions of random bytes.")
    private int count;

    @Option(names = "--size", paramLabel = "BYTES", description = "The size of each of those (default: 100).")
    private int size = 100;

    @Option(names = "--wait", description = "Waits until the node has committed them, and prints their blocks too.")
    private boolean waits;

    @Option(
            names = "--timeout",
            paramLabel = "DURATION",
            description = "With --wait: the longest time without a block (default: 30s).")
    private Duration timeout = ofSeconds(30);

    @Option(names = "--json", description = "Prints one JSON object per transaction.")
    private boolean json;

    @Override
    void run(PrintWriter out) throws IOException {
        checkRange("--count", count, 0, waits ? MOST_AWAITED : Integer.MAX_VALUE);
        checkRange("--size", size, 0, LedgerBlock.MAX_BYTES);
        Iterator<ByteString> contents = contents();
        if (!contents.hasNext()) {
            throw new SetupException("There is nothing to submit", "Give --data, --file or --count");
        }
        try (NodeOptions.Reached node = target.reach()) {
            NodeClient client = node.client();
            String name = node.channel(channel);
            LedgerBlock newest = client.block(name, SeekInfos.NEWEST);
            Set<String> awaited = new LinkedHashSet<>();
            try (Submitter submitter = client.submitter(newest)) {
                while (contents.hasNext()) {
                    List<EnvelopeDraft> round = nextRound(contents, data -> client.transaction(name, data));
                    submitter.submit(
                            round.parallelStream().map(EnvelopeDraft::sign).toList());
                    round.stream()
                            .map(EnvelopeDraft::transactionId)
                            .forEach(waits ? awaited::add : id -> print(out, id, Json.object("id", id)));
                }
            }
            if (waits) {
                await(client.read(name, SeekInfos.at(newest.number() + 1), SeekInfos.NEVER), awaited, out);
            }
        }
    }

    private Iterator<ByteString> contents() {
        RandomGenerator random = new SplittableRandom();
        List<ByteString> given = Stream.concat(
                        texts.stream().map(ByteString::copyFromUtf8),
                        files.stream().map(file -> KeyFiles.read(file, "--file")))
                .toList();
        return LongStream.range(0, (long) given.size() + count)
                .mapToObj(i -> i < given.size() ? given.get((int) i) : Randoms.bytes(size, random))
                .iterator();
    }

    private static List<EnvelopeDraft> nextRound(
            Iterator<ByteString> contents, Function<ByteString, EnvelopeDraft> draft) {
        List<EnvelopeDraft> round = new ArrayList<>();
        long bytes = 0;
        while (contents.hasNext() && round.size() < MOST_PER_ROUND && bytes < ROUND_BYTES) {
            ByteString data = contents.next();
            bytes += data.size();
            round.add(draft.apply(data));
        }
        return round;
    }

    private void await(BlockReader blocks, Set<String> awaited, PrintWriter out) throws IOException {
        try (blocks) {
            blocks.awaitTransactions(
                    awaited,
                    timeout,
                    (id, number) -> print(out, id + " in block " + number, Json.object("id", id, "block", number)));
        } catch (IOException e) {
            throw new IOException(
                    awaited.size() + " transactions were accepted but not seen in a block: " + Text.cause(e)
                            + ". They may yet be ordered; look with: blockvine tail",
                    e);
        }
    }

    private void print(PrintWriter out, String text, Object report) {
        if (json) {
            Json.print(out, report);
        } else {
            out.println(text);
        }
    }
}
