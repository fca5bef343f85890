package dev.blockvine.benchmarks.internal;

import com.google.gson.GsonBuilder;
import dev.blockvine.cli.internal.network.Folders;
import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The benchmark's command line. The result goes to standard output as JSON. */
@Command(
        name = "benchmarks/run",
        mixinStandardHelpOptions = true,
        showDefaultValues = true,
        description = "Counts the copies of each block that cross the sockets of a local network.")
public final class Benchmarks implements Callable<Integer> {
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

    private Benchmarks() {}

    public static void main(String[] args) {
        System.exit(new CommandLine(new Benchmarks()).execute(args));
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        if (peers < 1
                || peers > 200
                || payloadBytes < 0
                || payloadBytes > 8 << 20
                || warmUpBlocks < 0
                || blocks < 1
                || !(rate > 0)) {
            System.err.println("Give 1 to 200 peers, a size of up to 8 MiB, at least one block, and a rate above 0.");
            return 2;
        }
        Path folder = Files.createTempDirectory("blockvine-benchmark");
        try {
            CopiesBenchmark.Result result = CopiesBenchmark.run(
                    new CopiesBenchmark.Setup(peers, payloadBytes, warmUpBlocks, blocks, rate, !classic), folder);
            System.out.println(new GsonBuilder().setPrettyPrinting().create().toJson(result));
        } catch (IOException e) {
            System.err.println(Text.safe(Text.cause(e)) + " The nodes' logs are in " + folder + ".");
            return 1;
        }
        Folders.delete(folder);
        return 0;
    }
}
