package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.scenarios.internal.orderers.LinkLoad;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import picocli.CommandLine.Command;

/** Measures the BFT engine in the simulator, where the links limit throughput and the processors do not. */
@Command(
        name = "links",
        description =
                "Simulated: how much of a 100 Mbit/s link four and seven BFT consenters turn into ordered transactions.")
final class LinksBenchmark extends Benchmark {
    private static final int SECONDS = 5;

    @Override
    Object run(Path folder) {
        Map<Integer, LinkLoad.Result> byConsenters = new TreeMap<>();
        for (int consenters : new int[] {4, 7}) {
            Progress.say("Ordering with %d simulated consenters", consenters);
            byConsenters.put(consenters, LinkLoad.standard(consenters).run(1, ofSeconds(SECONDS)));
        }
        return byConsenters;
    }
}
