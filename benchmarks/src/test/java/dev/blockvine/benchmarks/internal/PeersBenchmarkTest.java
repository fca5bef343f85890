package dev.blockvine.benchmarks.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.blockvine.simulator.internal.Seeds;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** Checks that the benchmark still runs and counts every byte. It does not check the performance figures. */
@EnabledOnOs(OS.LINUX)
@EnabledIfSystemProperty(named = Seeds.SOAK, matches = "true", disabledReason = "It needs -Psoak")
class PeersBenchmarkTest {
    @Test
    void aShortRunCountsEveryByteAndOutlivesBothFailovers(@TempDir Path folder) throws Exception {
        assumeTrue(
                Stream.of(System.getenv("PATH").split(":"))
                        .anyMatch(directory -> Files.isExecutable(Path.of(directory, "ss"))),
                "ss is not installed");
        PeersBenchmark.Result result =
                PeersBenchmark.measure(Contender.BLOCKVINE, new PeersBenchmark.Setup(4, 0.1), folder.resolve("net"));
        for (PeersBenchmark.Copies copies : List.of(result.of160Kb(), result.of2Mb())) {
            assertThat(copies.meanReceived()).isGreaterThan(1.0);
            assertThat(copies.sentByOrdering()).isGreaterThan(1.0);
        }
        assertThat(result.killedMillis()).hasSize(1);
        assertThat(result.frozenMillis()).hasSize(1);
    }
}
