package dev.blockvine.cli.internal;

import ch.qos.logback.classic.Level;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;

/**
 * A parsed log specification in Fabric's syntax, such as {@code warning:membership,election=debug}.
 *
 * @param levels the level of each named logger. The map always includes {@link #OURS}, the parent of Blockvine's
 *     loggers
 */
record LogSpec(String text, Map<String, Level> levels) {
    static final String OURS = "dev.blockvine";

    private static final int MAX_CHARACTERS = 1000;
    private static final Map<String, String> LOGGERS = loggers();

    private static Map<String, String> loggers() {
        Map<String, String> loggers = new HashMap<>();
        for (String module : List.of(
                "runtime",
                "trust",
                "ledger",
                "gossip",
                "bridge",
                "membership",
                "pull",
                "election",
                "relay",
                "sync",
                "ordering",
                "bft",
                "raft",
                "kafka",
                "node")) {
            loggers.put(module, OURS + "." + module);
        }
        Map.of(
                        "gossip.comm",
                        "gossip",
                        "gossip.discovery",
                        "membership",
                        "gossip.election",
                        "election",
                        "gossip.pull",
                        "pull",
                        "gossip.state",
                        "sync",
                        "deliveryclient",
                        "bridge",
                        "orderer",
                        "ordering",
                        "msp",
                        "trust")
                .forEach((fabrics, ours) -> loggers.put(fabrics, OURS + "." + ours));
        loggers.put("ratis", "org.apache.ratis");
        loggers.put("kafka.client", "org.apache.kafka");
        return loggers;
    }

    /**
     * Parses a specification. Loggers that only Fabric has are ignored, since the same specification may also be used
     * for a Fabric node.
     */
    static LogSpec parse(String text) {
        if (text.length() > MAX_CHARACTERS) {
            throw new IllegalArgumentException("a log specification has at most " + MAX_CHARACTERS + " characters");
        }
        Map<String, Level> levels = new HashMap<>(Map.of(OURS, Level.INFO));
        for (String part : text.toLowerCase(Locale.ROOT).replace(" ", "").split(":", -1)) {
            int equals = part.indexOf('=');
            if (equals >= 0) {
                Level level = levelOf(part.substring(equals + 1));
                Stream.of(part.substring(0, equals).split(",", -1))
                        .filter(LOGGERS::containsKey)
                        .forEach(name -> levels.put(LOGGERS.get(name), level));
            } else if (!part.isEmpty()) {
                levels.put(OURS, levelOf(part));
            }
        }
        return new LogSpec(text.isBlank() ? "info" : text.strip(), levels);
    }

    static Set<String> allLoggers() {
        return Set.copyOf(LOGGERS.values());
    }

    private static Level levelOf(String name) {
        return switch (name) {
            case "payload", "debug" -> Level.DEBUG;
            case "info", "notice" -> Level.INFO;
            case "warn", "warning" -> Level.WARN;
            case "error", "critical" -> Level.ERROR;
            case "dpanic", "panic", "fatal" -> Level.OFF;
            default ->
                throw new IllegalArgumentException(
                        "\"" + name
                                + "\" is not a log level; write debug, info, warning, error or fatal, as in warning:membership=debug");
        };
    }
}
