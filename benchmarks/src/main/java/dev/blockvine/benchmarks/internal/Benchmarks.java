package dev.blockvine.benchmarks.internal;

import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.nio.file.Path;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The benchmarks' command line. */
@Command(
        name = "benchmarks/run",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        subcommands = {Benchmarks.Copies.class, OrderingBenchmark.class})
public final class Benchmarks {
    private Benchmarks() {}

    public static void main(String[] args) {
        System.exit(new CommandLine(new Benchmarks()).execute(args));
    }

    @Command(
            name = "copies",
            showDefaultValues = true,
            description = "Counts the copies of each block that cross the sockets of a local network.")
    static final class Copies extends Benchmark {
        @Option(names = "--peers", description = "Peers in the one organisation.")
        private int peers = 20;

        @Option(names = "--size", description = "Payload bytes per block.")
        private int payloadBytes = 160_000;

        @Option(names = "--warm-up", description = "Blocks before the measurement.")
        private int warmUpBlocks = 100;

        @Option(names = "--blocks", description = "Blocks measured.")
        private int blocks = 300;

        @Option(names = "--rate", description = "Blocks per second.")
        private double rate = 5;

        @Option(names = "--classic", description = "Switches the relay off.")
        private boolean classic;

        @Override
        Object run(Path folder) throws IOException, InterruptedException {
            if (peers < 1
                    || peers > 200
                    || payloadBytes < 0
                    || payloadBytes > 8 << 20
                    || warmUpBlocks < 0
                    || blocks < 1
                    || !(rate > 0)) {
                throw new SetupException(
                        "An option is out of range",
                        "Give 1 to 200 peers, a size of up to 8 MiB, at least one block, and a rate above 0");
            }
            return CopiesBenchmark.run(
                    new CopiesBenchmark.Setup(peers, payloadBytes, warmUpBlocks, blocks, rate, !classic), folder);
        }
    }
}
