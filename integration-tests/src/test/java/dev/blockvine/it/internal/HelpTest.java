package dev.blockvine.it.internal;

import static org.assertj.core.api.Assertions.assertThat;

import dev.blockvine.cli.internal.Main;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import picocli.CommandLine;

class HelpTest {
    private static Stream<CommandLine> withThoseBelow(CommandLine command) {
        return Stream.concat(
                Stream.of(command), command.getSubcommands().values().stream().flatMap(HelpTest::withThoseBelow));
    }

    /** Returns the arguments of an example's command line, without the program's name and without any redirection. */
    private static String[] arguments(String line) {
        return Stream.of(line.split(" "))
                .skip(1)
                .takeWhile(word -> !word.equals(">"))
                .toArray(String[]::new);
    }

    @Test
    void everyCommandHasHelpWithAnExampleOfItselfThatParses() {
        PrintWriter nowhere = new PrintWriter(Writer.nullWriter());
        CommandLine root = Main.commandLine(nowhere, nowhere);
        List<CommandLine> commands = withThoseBelow(root).toList();
        assertThat(commands).extracting(CommandLine::getCommandName).contains("check", "help", "remove-consenter");
        for (CommandLine command : commands) {
            String name = command.getCommandSpec().qualifiedName();
            assertThat(root.execute(arguments(name + " --help"))).as(name).isZero();
            assertThat(command.getUsageMessage()).as(name).contains("Example");
            List<String> examples = Stream.of(
                            command.getCommandSpec().usageMessage().footer())
                    .map(line -> line.replaceFirst("^(%n|\\s)*(Example: )?", ""))
                    .filter(line -> (line + " ").startsWith(name + " "))
                    .toList();
            assertThat(examples).as("the examples of " + name).isNotEmpty();
            for (String example : examples) {
                assertThat(root.parseArgs(arguments(example)).asCommandLineList())
                        .as(example)
                        .contains(command);
            }
        }
    }

    @Test
    void bashCompletesCommandsAndOptions(@TempDir Path temp) throws IOException, InterruptedException {
        Path script = Files.writeString(
                temp.resolve("completion"), Cli.run("completion").succeeded());
        String press = """
            . "$0"
            tab() {
              COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMP_LINE="$*"
              _complete_blockvine
              echo "${COMPREPLY[*]}"
            }
            tab blockvine ver
            tab blockvine channel add-c
            tab blockvine check --off
            """;
        assertThat(Cli.exec(new ProcessBuilder("bash", "-c", press, script.toString()))
                        .succeeded()
                        .lines())
                .containsExactly("verify", "add-consenter", "--offline");
    }
}
