package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class SimulateCommandTest {
    private static final String VALID = """
        version: 1
        orderers: 1
        organisations: [2]
        duration: 5s
        faults:
          - {at: 1s, for: 2s, do: crash, nodes: leader.org1}
          - {at: 2s, do: clock-step, nodes: [peer1.org1], amount: -1m}
        """;

    @TempDir
    Path folder;

    @Test
    void aSeedGivesTheSameBytesInAnotherProcess() throws Exception {
        Object[] args = {"simulate", "--seed", 40, "--runs", 6, "--json"};
        String here = Cli.run(args).succeeded();
        assertThat(Cli.exec(Cli.launcher(args)).succeeded()).isEqualTo(here);
        assertThat(here.lines()
                        .map(line ->
                                JsonParser.parseString(line).getAsJsonObject().get("trace"))
                        .distinct())
                .hasSize(6);
    }

    @Test
    void aFileIsRunAndItsReportKeepsItsNameAsText() throws IOException {
        Path file = Files.writeString(folder.resolve("<script>.yaml"), VALID);
        Path report = folder.resolve("report.html");
        JsonObject run = Cli.run("simulate", "--scenario", file, "--json", "--report", report)
                .json();
        assertThat(run.getAsJsonArray("faults").toString())
                .contains("crash peer", "step the clock of peer1.org1 by -60s");
        assertThat(Files.readString(report))
                .contains("\\u003cscript>.yaml", "\"state\":\"DOWN\"", "\"state\":\"LEADING\"", "\"block\":5")
                .doesNotContain("http://", "https://", "{{");
    }

    @Test
    void aFailureIsShrunkAndReplays() throws IOException {
        Path file =
                Files.writeString(folder.resolve("fork.yaml"), VALID + "  - {at: 0s, do: forge, nodes: orderer0}\n");
        Cli first = Cli.run("simulate", "--scenario", file);
        first.failedInOneLine(1, "1 of 1 runs failed");
        assertThat(first.out())
                .contains("\"no fork\" is broken", "orderer0 forges")
                .doesNotContain("crash");
        String command = first.out()
                .substring(first.out().indexOf("Replay: blockvine ") + "Replay: blockvine ".length())
                .strip();
        assertThat(Cli.run((Object[]) command.split(" ", -1)).out()).isEqualTo(first.out());
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
        version: 1  | version: 2   | reads version 1
        do: crash   | do: burn     | line 6
        leader.org1 | leader.org2  | Write one of leader.org1
        at: 1s      | at: 9s       | up to 5s
        at: 1s      | at: 1        | with its unit
        amount: -1m | amuont: -1m  | has no place
        [2]         | [0]          | from 1 to 200
        for: 2s     | amount: 2s   | has no amount
        """)
    void aWrongFileIsNamed(String right, String wrong, String message) throws IOException {
        Path file = Files.writeString(folder.resolve("wrong.yaml"), VALID.replace(right, wrong));
        Cli.run("simulate", "--scenario", file).failedInOneLine(2, message);
    }

    @Test
    void wrongOptionsAreNamed() {
        Cli.run("simulate", "--scenario", "mixd").failedInOneLine(2, "one of mixed");
        Cli.run("simulate", "--nodes", 0).failedInOneLine(2, "from 1 to 200");
        Cli.run("simulate", "--faults", "x").failedInOneLine(2, "such as 2,5");
    }
}
