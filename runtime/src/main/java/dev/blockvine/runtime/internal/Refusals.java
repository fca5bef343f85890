package dev.blockvine.runtime.internal;

import static java.time.Duration.ofSeconds;

import com.codahale.metrics.Counter;
import com.codahale.metrics.MetricRegistry;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Counts dropped input, and logs at most one line per kind every ten seconds, so that no peer can flood the log. */
public final class Refusals {
    private static final Logger log = LoggerFactory.getLogger(Refusals.class);
    private static final Duration LOG_INTERVAL = ofSeconds(10);

    private static final int RECENT = 20;

    private final Deque<Recent> recent = new ArrayDeque<>();
    private final EventLoop loop;
    private final MetricRegistry metrics;
    private final Map<Refusal, Long> loggedAtNanos = new EnumMap<>(Refusal.class);

    /** A refusal that was logged. Its reason is safe to show. */
    public record Recent(Instant time, Refusal kind, String reason) {}

    public Refusals(EventLoop loop, MetricRegistry metrics) {
        this.loop = loop;
        this.metrics = metrics;
        Arrays.stream(Refusal.values()).forEach(this::counter);
    }

    /**
     * Counts a refusal, and may log it. {@code what}, {@code from} and {@code why} may hold text from a peer, since
     * this method escapes them.
     */
    public void add(Refusal kind, String what, Object from, String why) {
        counter(kind).inc();
        Long last = loggedAtNanos.get(kind);
        if (last == null || loop.hasPassed(LOG_INTERVAL, last)) {
            loggedAtNanos.put(kind, loop.nanos());
            String reason = Text.safe(what) + " from " + Text.safe(from.toString()) + ": " + Text.safe(why);
            log.warn("Dropped {} ({} count: {})", reason, kind.key(), count(kind));
            recent.addFirst(new Recent(loop.now(), kind, reason));
            if (recent.size() > RECENT) {
                recent.removeLast();
            }
        }
    }

    /** Returns the latest refusals that were logged, newest first. */
    public List<Recent> recent() {
        return List.copyOf(recent);
    }

    public long count(Refusal kind) {
        return counter(kind).getCount();
    }

    private Counter counter(Refusal kind) {
        return metrics.counter("refused." + kind.key());
    }
}
