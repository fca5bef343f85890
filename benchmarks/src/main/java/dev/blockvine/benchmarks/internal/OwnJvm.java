package dev.blockvine.benchmarks.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * Runs a part of a benchmark in a separate JVM that has the optimising JIT compiler. That compiler is turned off in the
 * JVM that drives the benchmarks.
 */
final class OwnJvm {
    private OwnJvm() {}

    /** Runs the class {@code main} to its end, and returns its standard output. */
    static String run(Class<?> main, Object... args) throws IOException, InterruptedException {
        return run(List.of("-XX:MaxRAMPercentage=70"), main, args);
    }

    static String run(List<String> options, Class<?> main, Object... args) throws IOException, InterruptedException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:+UseParallelGC",
                "-XX:+IgnoreUnrecognizedVMOptions",
                "-XX:+UseTransparentHugePages"));
        command.addAll(options);
        command.addAll(List.of("-cp", System.getProperty("java.class.path"), main.getName()));
        Stream.of(args).map(Object::toString).forEach(command::add);
        Process process = new ProcessBuilder(command)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        Runtime.getRuntime().addShutdownHook(new Thread(process::destroy));
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        if (process.waitFor() != 0) {
            throw new IOException(main.getSimpleName() + " failed, as it says above.");
        }
        return output;
    }
}
