package dev.blockvine.benchmarks.internal;

import dev.blockvine.runtime.internal.Text;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;
import org.openjdk.jmh.runner.Runner;
import org.openjdk.jmh.runner.RunnerException;
import org.openjdk.jmh.runner.options.OptionsBuilder;
import picocli.CommandLine.Command;

@Command(name = "micro", description = "Times the verification, encoding and storing of one block with JMH.")
final class MicroBenchmark extends Benchmark {
    @Override
    Object run(Path folder) throws IOException {
        Map<String, Double> micros = new TreeMap<>();
        try {
            new Runner(new OptionsBuilder()
                            .include(BlockSteps.class.getName())
                            .jvmArgs("-Djava.io.tmpdir=" + folder)
                            .output(folder.resolve("jmh.log").toString())
                            .shouldFailOnError(true)
                            .build())
                    .run()
                    .forEach(result -> micros.put(
                            result.getPrimaryResult().getLabel() + " "
                                    + result.getParams().getParam("bytes"),
                            result.getPrimaryResult().getScore()));
        } catch (RunnerException e) {
            throw new IOException("JMH failed: " + Text.rootCause(e) + ".", e);
        }
        return Map.of("microsecondsPerBlock", micros);
    }
}
