package dev.blockvine.cli.internal;

import java.io.PrintWriter;
import picocli.AutoComplete;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;

@Command(
        name = "completion",
        description = "Prints a script with which bash and zsh complete commands and options.",
        footer = {
            "%nExample: blockvine completion > ~/.blockvine-completion",
            "Then add this line to ~/.bashrc or ~/.zshrc: . ~/.blockvine-completion"
        })
final class CompletionCommand extends Subcommand {
    @Override
    void run(PrintWriter out) {
        CommandSpec root = root();
        out.print(AutoComplete.bash(root.name(), root.commandLine()));
        out.flush();
    }
}
