package dev.blockvine.benchmarks.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.ToLongFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The kernel's byte counts for the TCP sockets of some processes, read with Linux's {@code ss}. They include TLS,
 * HTTP/2 and all gossip. A socket that closes keeps its last reading, so sample often.
 */
final class SocketCounters {
    private static final Pattern SOCKET = Pattern.compile("pid=(\\d+),.*\\bsk:(\\p{XDigit}+)");
    private static final Pattern RECEIVED = Pattern.compile("\\bbytes_received:(\\d+)");
    private static final Pattern SENT = Pattern.compile("\\bbytes_sent:(\\d+)");

    private final Set<Long> pids;
    private final Map<String, Reading> sockets = new HashMap<>();

    private record Reading(long pid, long received, long sent) {}

    SocketCounters(Collection<Long> pids) {
        this.pids = Set.copyOf(pids);
    }

    void sample() throws IOException, InterruptedException {
        Process ss;
        try {
            ss = new ProcessBuilder(
                            "ss",
                            "--tcp",
                            "--info",
                            "--extended",
                            "--processes",
                            "--numeric",
                            "--oneline",
                            "--no-header")
                    .redirectErrorStream(true)
                    .start();
        } catch (IOException e) {
            throw new IOException("Cannot run ss, which counts the bytes. On Linux, install iproute2.", e);
        }
        String output = new String(ss.getInputStream().readAllBytes(), UTF_8);
        if (ss.waitFor() != 0) {
            throw new IOException("ss failed: " + output);
        }
        output.lines().forEach(this::read);
    }

    private void read(String line) {
        Matcher socket = SOCKET.matcher(line);
        if (socket.find() && pids.contains(Long.parseLong(socket.group(1)))) {
            sockets.put(
                    socket.group(2),
                    new Reading(Long.parseLong(socket.group(1)), count(RECEIVED, line), count(SENT, line)));
        }
    }

    /** ss leaves out a counter that is zero. */
    private static long count(Pattern counter, String line) {
        Matcher found = counter.matcher(line);
        return found.find() ? Long.parseLong(found.group(1)) : 0;
    }

    long received(long pid) {
        return total(pid, Reading::received);
    }

    long sent(long pid) {
        return total(pid, Reading::sent);
    }

    private long total(long pid, ToLongFunction<Reading> counter) {
        return sockets.values().stream()
                .filter(reading -> reading.pid == pid)
                .mapToLong(counter)
                .sum();
    }
}
