package dev.blockvine.cli.internal;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.Configurator;
import ch.qos.logback.core.spi.ContextAwareBase;
import dev.blockvine.node.server.internal.operations.LogControl;
import java.util.stream.Stream;
import org.slf4j.LoggerFactory;

/**
 * Configures Logback to write to standard error. Logback finds this class as a service, and so reads no XML at
 * start-up.
 */
public final class Logging extends ContextAwareBase implements Configurator {
    private static final String LINES = "lines";

    @Override
    public ExecutionStatus configure(LoggerContext logs) {
        LogLines lines = new LogLines(line -> System.err.println(line));
        lines.setName(LINES);
        lines.setContext(logs);
        lines.start();
        logs.getLogger(Logger.ROOT_LOGGER_NAME).addAppender(lines);
        logs.getLogger(Logger.ROOT_LOGGER_NAME).setLevel(Level.ERROR);
        return ExecutionStatus.DO_NOT_INVOKE_NEXT_IF_ANY;
    }

    /**
     * Applies a node's log settings, and returns the means to change them. Until this is called, only errors are
     * logged.
     */
    static LogControl forNode(LogSpec first, boolean json) {
        if (logger(Logger.ROOT_LOGGER_NAME).getAppender(LINES) instanceof LogLines lines) {
            lines.setJson(json);
        }
        apply(first);
        return new LogControl() {
            private String text = first.text();

            @Override
            public synchronized String spec() {
                return text;
            }

            @Override
            public synchronized void setSpec(String spec) {
                LogSpec parsed = LogSpec.parse(spec);
                apply(parsed);
                text = parsed.text();
            }
        };
    }

    /** Turns logging off unless {@code verbose} is set, since simulated nodes under faults log errors all the time. */
    static void forSimulation(boolean verbose) {
        apply(LogSpec.parse(verbose ? "debug" : "fatal"));
    }

    private static void apply(LogSpec spec) {
        Stream.concat(Stream.of(LogSpec.OURS), LogSpec.allLoggers().stream())
                .forEach(name -> logger(name).setLevel(spec.levels().get(name)));
    }

    private static Logger logger(String name) {
        return ((LoggerContext) LoggerFactory.getILoggerFactory()).getLogger(name);
    }
}
