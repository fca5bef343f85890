package dev.blockvine.benchmarks.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Keeps the benchmark runnable, and its counting honest. The figures themselves are for the benchmark to report. */
@EnabledOnOs(OS.LINUX)
class CopiesBenchmarkTest {
    @Test
    void everyByteOfEveryBlockIsCounted(@TempDir Path folder) throws Exception {
        assumeTrue(
                Stream.of(System.getenv("PATH").split(":"))
                        .anyMatch(directory -> Files.isExecutable(Path.of(directory, "ss"))),
                "ss is not installed");
        CopiesBenchmark.Result result =
                CopiesBenchmark.run(new CopiesBenchmark.Setup(2, 160_000, 2, 20, 20, true), folder);
        assertThat(result.meanBlockBytes()).isBetween(160_000L, 165_000L);
        assertThat(result.meanReceived()).isGreaterThan(1.0);
        assertThat(result.sentByOrdering()).isGreaterThan(1.0);
    }
}
