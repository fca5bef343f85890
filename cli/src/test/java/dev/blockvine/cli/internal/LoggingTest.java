package dev.blockvine.cli.internal;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.spi.LoggingEvent;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import dev.blockvine.node.server.internal.operations.LogControl;
import dev.blockvine.runtime.internal.SetupException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;

class LoggingTest {
    private final List<String> lines = new ArrayList<>();
    private final LogLines appender = new LogLines(lines::add);

    @AfterEach
    void restore() {
        Logging.forNode(LogSpec.parse("error"), false);
    }

    private static boolean debugs(String module) {
        return LoggerFactory.getLogger("dev.blockvine." + module + ".internal.Any")
                .isDebugEnabled();
    }

    private void log(String message, long atMillis) {
        LoggingEvent event = new LoggingEvent();
        event.setLoggerName("dev.blockvine.relay.internal.Stripes");
        event.setLevel(Level.WARN);
        event.setMessage(message);
        event.setTimeStamp(atMillis);
        event.setMDCPropertyMap(Map.of());
        appender.append(event);
    }

    private static LogControl apply(Map<String, String> environment, String... flags) {
        return CommandLine.populateCommand(new LogOptions(), flags).apply(environment);
    }

    @Test
    void theSpecificationWorksAsVariableFlagAndRoute() {
        Map<String, String> variables =
                Map.of("FABRIC_LOGGING_SPEC", "WARNING:membership,gossip.election,couchdb=debug");
        apply(variables);
        assertThat(Stream.of("membership", "election", "relay").filter(LoggingTest::debugs))
                .containsExactly("membership", "election");
        assertThat(LoggerFactory.getLogger("dev.blockvine.relay").isInfoEnabled())
                .isFalse();

        LogControl logs = apply(variables, "--log-spec", "relay=debug");
        assertThat(Stream.of("membership", "relay").filter(LoggingTest::debugs)).containsExactly("relay");

        assertThatThrownBy(() -> logs.setSpec("relay=loud")).hasMessageContaining("\"loud\" is not a log level");
        assertThat(logs.spec()).isEqualTo("relay=debug");
        logs.setSpec("debug:relay=info");
        assertThat(Stream.of("membership", "relay").filter(LoggingTest::debugs)).containsExactly("membership");
    }

    @Test
    void aWrongFlagStopsTheStartAndAWrongVariableDoesNot() {
        assertThatThrownBy(() -> apply(Map.of(), "--log-spec", "loud")).isInstanceOf(SetupException.class);
        assertThatThrownBy(() -> apply(Map.of(), "--log-format", "xml")).hasMessageContaining("plain or json");
        assertThat(apply(Map.of("FABRIC_LOGGING_SPEC", "loud")).spec()).isEqualTo("info");
    }

    @Test
    void repeatsAreLeftOutAndCounted() {
        IntStream.range(0, 100).forEach(i -> log("again", i));
        log("other", 100);
        log("again", 60_000);
        assertThat(lines).hasSize(7);
        assertThat(lines.get(5)).endsWith(" WARN  Stripes: other");
        assertThat(lines.get(6)).endsWith("again (95 repeats were left out)");
    }

    @Test
    void jsonIsOneObjectALine() {
        appender.setJson(true);
        log("a \"quoted\"\nname", 0);
        assertThat(lines.get(0)).hasLineCount(1);
        JsonObject line = JsonParser.parseString(lines.get(0)).getAsJsonObject();
        assertThat(Stream.of("level", "name", "msg").map(key -> line.get(key).getAsString()))
                .containsExactly("warn", "relay", "a \"quoted\"\nname");
    }
}
