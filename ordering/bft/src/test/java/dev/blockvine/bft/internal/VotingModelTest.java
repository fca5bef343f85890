package dev.blockvine.bft.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.regex.Pattern;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Runs the Spin model checker over every state of the model of the voting rules. */
@EnabledIfSystemProperty(named = "blockvine.soak", matches = "true", disabledReason = "It runs with the soaks")
class VotingModelTest {
    private static final Path MODEL =
            Path.of(System.getProperty("blockvine.root"), "ordering/bft/src/test/spin/voting.pml");

    @TempDir
    Path folder;

    @BeforeAll
    static void findPrograms() {
        assumeTrue(isOnPath("spin") && isOnPath("cc"), "spin or cc is not on PATH");
    }

    @Test
    void noStateHasTwoProvableBlocksThatConflict() throws Exception {
        assertThat(search("-DQUORUM=3"))
                .contains("errors: 0", "Full statespace search")
                .doesNotContain("Search not completed", "max search depth too small")
                .as("every statement is reached")
                .contains("(0 of ");
    }

    @ParameterizedTest
    @ValueSource(strings = {"-DQUORUM=2", "-DENDORSE_AT_LOCK"})
    void aWeakerRuleForks(String rule) throws Exception {
        assertThat(search(rule)).contains("assertion violated", "errors: 1");
    }

    private String search(String rule) throws IOException, InterruptedException {
        Files.copy(MODEL, folder.resolve("voting.pml"));
        run("spin", rule, "-a", "voting.pml");
        run("cc", "-O2", "-w", "-DSAFETY", "-o", "pan", "pan.c");
        return run(folder.resolve("pan").toString());
    }

    private String run(String... command) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(command)
                .directory(folder.toFile())
                .redirectErrorStream(true)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        assertThat(process.waitFor()).as(output).isZero();
        return output;
    }

    private static boolean isOnPath(String program) {
        return Pattern.compile(File.pathSeparator)
                .splitAsStream(System.getenv("PATH"))
                .anyMatch(directory -> Files.isExecutable(Path.of(directory, program)));
    }
}
