package dev.blockvine.cli.internal;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.encoder.PatternLayoutEncoder;
import ch.qos.logback.classic.spi.Configurator;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.ConsoleAppender;
import ch.qos.logback.core.spi.ContextAwareBase;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Logs go to standard error. Logback finds this class as a service, which spares it reading XML at every start. */
public final class Logging extends ContextAwareBase implements Configurator {
    private static final String OURS = "dev.blockvine";

    @Override
    public ExecutionStatus configure(LoggerContext logs) {
        PatternLayoutEncoder encoder = new PatternLayoutEncoder();
        encoder.setContext(logs);
        encoder.setPattern("%d{yyyy-MM-dd'T'HH:mm:ss.SSSXXX} %-5level %X{node}%logger{0}: %msg%n");
        encoder.start();
        ConsoleAppender<ILoggingEvent> console = new ConsoleAppender<>();
        console.setContext(logs);
        console.setTarget("System.err");
        console.setEncoder(encoder);
        console.start();
        logs.getLogger(Logger.ROOT_LOGGER_NAME).addAppender(console);
        logs.getLogger(Logger.ROOT_LOGGER_NAME).setLevel(Level.ERROR);
        return ExecutionStatus.DO_NOT_INVOKE_NEXT_IF_ANY;
    }

    /** Until this is called, only errors are logged. */
    static void forNode(boolean verbose) {
        setLevel(verbose ? Level.DEBUG : Level.INFO);
    }

    /** Simulated nodes log errors all the time. */
    static void forSimulation(boolean verbose) {
        setLevel(verbose ? Level.DEBUG : Level.OFF);
    }

    private static void setLevel(Level level) {
        ((LoggerContext) LoggerFactory.getILoggerFactory()).getLogger(OURS).setLevel(level);
    }
}
