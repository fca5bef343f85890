package dev.blockvine.cli.internal;

import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.classic.spi.ThrowableProxyUtil;
import ch.qos.logback.core.AppenderBase;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.LinkedHashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Writes log events as lines, plain or JSON. A line that has occurred five times in a minute is left out for the rest
 * of that minute. The next time that the line is written, it says how many repeats were left out.
 */
final class LogLines extends AppenderBase<ILoggingEvent> {
    private static final int REPEATS = 5;
    private static final long WINDOW_MILLIS = 60_000;
    private static final int REMEMBERED = 1000;
    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("yyyy-MM-dd'T'HH:mm:ss.SSSXXX").withZone(ZoneId.systemDefault());

    private final Consumer<String> out;
    private final Map<String, Window> windows = new LinkedHashMap<>();
    private volatile boolean json;

    private static final class Window {
        private final long startMillis;
        private long count;

        Window(long startMillis) {
            this.startMillis = startMillis;
        }
    }

    LogLines(Consumer<String> out) {
        this.out = out;
    }

    void setJson(boolean json) {
        this.json = json;
    }

    @Override
    protected void append(ILoggingEvent event) {
        String node = event.getMDCPropertyMap().getOrDefault("node", "");
        String key = node + event.getLoggerName() + event.getFormattedMessage();
        Window window = windows.remove(key);
        long leftOut = 0;
        if (window == null || Math.abs(event.getTimeStamp() - window.startMillis) >= WINDOW_MILLIS) {
            leftOut = window == null ? 0 : Math.max(0, window.count - REPEATS);
            window = new Window(event.getTimeStamp());
        }
        windows.put(key, window);
        if (windows.size() > REMEMBERED) {
            windows.remove(windows.keySet().iterator().next());
        }
        // A log event has a node's name only if the node is simulated. Repeats from simulated nodes are all shown,
        // since a simulation covers hours in one real minute.
        if (++window.count <= REPEATS || !node.isEmpty()) {
            out.accept(line(event, node, node.isEmpty() ? leftOut : 0));
        }
    }

    private String line(ILoggingEvent event, String node, long leftOut) {
        String time = TIME.format(Instant.ofEpochMilli(event.getTimeStamp()));
        String message = event.getFormattedMessage() + (leftOut > 0 ? " (" + leftOut + " repeats were left out)" : "");
        String trace = event.getThrowableProxy() == null
                ? ""
                : "\n" + ThrowableProxyUtil.asString(event.getThrowableProxy()).stripTrailing();
        String logger = event.getLoggerName();
        return json
                ? Json.text(Json.object(
                        "level",
                        event.getLevel().toString().toLowerCase(Locale.ROOT),
                        "ts",
                        time,
                        "name",
                        logger.replaceFirst("^dev\\.blockvine\\.(\\w+)\\..*", "$1"),
                        "msg",
                        message + trace))
                : String.format(
                        Locale.ROOT,
                        "%s %-5s %s%s: %s%s",
                        time,
                        event.getLevel(),
                        node,
                        logger.substring(logger.lastIndexOf('.') + 1),
                        message,
                        trace);
    }
}
