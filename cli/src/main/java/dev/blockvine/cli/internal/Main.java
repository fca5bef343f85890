package dev.blockvine.cli.internal;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.blockvine.runtime.internal.Durations;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.PrintWriter;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;

/**
 * The entry point of the {@code blockvine} command. The exit status is 0 for success, 1 for a command that failed, and
 * 2 for wrong usage or settings.
 */
@Command(
        name = "blockvine",
        description = "Gets every block of a permissioned ledger to every peer of its channel.",
        mixinStandardHelpOptions = true,
        scope = CommandLine.ScopeType.INHERIT,
        versionProvider = Main.Version.class,
        synopsisSubcommandLabel = "COMMAND",
        footer = {"%nExamples:", "  blockvine demo", "  blockvine help check"},
        subcommands = {
            DemoCommand.class,
            InitCommand.class,
            UpCommand.class,
            DownCommand.class,
            RunCommand.PeerCommand.class,
            RunCommand.OrdererCommand.class,
            SubmitCommand.class,
            TailCommand.class,
            StatusCommand.class,
            CheckCommand.class,
            ChannelCommand.class,
            SidecarCommand.class,
            VerifyCommand.class,
            ExportCommand.class,
            SimulateCommand.class,
            CompletionCommand.class,
            CommandLine.HelpCommand.class
        })
public final class Main {
    static final int FAILED = 1;
    static final int WRONG_USAGE = 2;

    private Main() {}

    public static void main(String[] args) {
        // This silences gRPC, which logs each failed connection with a stack trace. The node logs the failures that
        // matter in its own words.
        java.util.logging.LogManager.getLogManager().reset();

        System.exit(run(
                new PrintWriter(new FileOutputStream(FileDescriptor.out), true, UTF_8),
                new PrintWriter(System.err, true, UTF_8),
                args));
    }

    public static int run(PrintWriter out, PrintWriter err, String... args) {
        CommandLine line = commandLine(out, err);
        if (args.length == 0) {
            line.usage(err);
            return WRONG_USAGE;
        }
        return line.execute(args);
    }

    /** Returns the command line with all its subcommands, ready to parse or run. */
    public static CommandLine commandLine(PrintWriter out, PrintWriter err) {
        return new CommandLine(new Main())
                .setOut(out)
                .setErr(err)
                .setExpandAtFiles(false)
                .registerConverter(
                        Duration.class,
                        text -> Durations.parse(text)
                                .filter(duration -> duration.toMillis() > 0)
                                .orElseThrow(() -> new CommandLine.TypeConversionException(
                                        "'" + text + "' is not a duration such as 500ms or 2s")))
                .registerConverter(
                        Endpoint.class,
                        text -> Endpoint.parse(text)
                                .orElseThrow(() ->
                                        new CommandLine.TypeConversionException("'" + text + "' is not host:port")))
                .setParameterExceptionHandler((e, unused) -> report(
                        err,
                        WRONG_USAGE,
                        Text.cause(e) + ". See '"
                                + e.getCommandLine().getCommandSpec().qualifiedName() + " --help'."))
                .setExecutionExceptionHandler((e, command, parsed) -> {
                    if (e instanceof SetupException) {
                        return report(err, WRONG_USAGE, Text.cause(e));
                    }
                    if (e instanceof UncheckedIOException unchecked) {
                        return report(err, FAILED, Text.cause(requireNonNull(unchecked.getCause())));
                    }
                    if (e instanceof IOException) {
                        return report(err, FAILED, Text.cause(e));
                    }
                    throw e;
                });
    }

    private static int report(PrintWriter err, int status, String message) {
        err.println("blockvine: " + Text.safe(message));
        return status;
    }

    static final class Version implements CommandLine.IVersionProvider {
        @Override
        public String[] getVersion() {
            return new String[] {"blockvine " + number()};
        }

        static String number() {
            return Objects.requireNonNullElse(Main.class.getPackage().getImplementationVersion(), "(unpackaged)");
        }
    }
}
