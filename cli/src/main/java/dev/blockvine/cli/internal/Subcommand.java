package dev.blockvine.cli.internal;

import dev.blockvine.runtime.internal.SetupException;
import java.io.IOException;
import java.io.PrintWriter;
import java.util.concurrent.Callable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Spec;

/**
 * The base class of subcommands. A subcommand fails by throwing: a {@link SetupException} for wrong usage or settings,
 * and otherwise an {@link IOException}.
 */
abstract class Subcommand implements Callable<Integer> {
    @Spec
    private CommandSpec spec;

    abstract void run(PrintWriter out) throws IOException, InterruptedException;

    @Override
    public final Integer call() throws IOException, InterruptedException {
        run(spec.commandLine().getOut());
        return 0;
    }

    PrintWriter err() {
        return spec.commandLine().getErr();
    }

    /** Returns the top-level {@code blockvine} command. */
    CommandSpec root() {
        return spec.root();
    }

    static void checkRange(String option, long value, long least, long most) {
        if (value < least || value > most) {
            throw new SetupException(option + " cannot be " + value, "Give a number from " + least + " to " + most);
        }
    }
}
