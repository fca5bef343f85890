package dev.blockvine.cli.internal;

import dev.blockvine.node.server.internal.operations.LogControl;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.runtime.internal.Text;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;
import picocli.CommandLine.Option;

/** The options that say how a node logs. Fabric's environment variables supply the defaults. */
final class LogOptions {
    private static final String SPEC_VARIABLE = "FABRIC_LOGGING_SPEC";

    @Option(
            names = "--log-spec",
            paramLabel = "SPEC",
            description = "Log levels, such as warning:membership=debug (default: $FABRIC_LOGGING_SPEC, or info).")
    private @Nullable String spec;

    @Option(
            names = "--log-format",
            paramLabel = "FORMAT",
            description = "plain or json (default: json if $FABRIC_LOGGING_FORMAT says so).")
    private @Nullable String format;

    @Option(names = "--verbose", description = "The same as --log-spec debug.")
    private boolean verbose;

    /**
     * Sets up logging. A wrong command-line option stops the node from starting. As in Fabric, a wrong environment
     * variable does not.
     */
    LogControl apply(Map<String, String> environment) {
        if (format != null && !format.matches("(?i)plain|json")) {
            throw new SetupException("--log-format cannot be " + format, "Write plain or json");
        }
        boolean json = (format != null ? format : environment.getOrDefault("FABRIC_LOGGING_FORMAT", ""))
                .equalsIgnoreCase("json");
        try {
            return Logging.forNode(
                    LogSpec.parse(
                            spec != null ? spec : verbose ? "debug" : environment.getOrDefault(SPEC_VARIABLE, "")),
                    json);
        } catch (IllegalArgumentException e) {
            if (spec != null) {
                throw new SetupException("--log-spec is wrong: " + Text.cause(e), "Correct it, or leave it out");
            }
            LogControl logs = Logging.forNode(LogSpec.parse(""), json);
            LoggerFactory.getLogger(LogOptions.class)
                    .warn("{} is passed over, as {}", SPEC_VARIABLE, Text.safe(Text.cause(e)));
            return logs;
        }
    }
}
