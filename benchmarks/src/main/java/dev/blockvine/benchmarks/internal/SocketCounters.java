package dev.blockvine.benchmarks.internal;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.ToLongFunction;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Reads the kernel's byte counts for the TCP sockets of some processes, with Linux's {@code ss}. The counts include
 * TLS, HTTP/2 and all gossip. They are sampled every two seconds, and a socket that closes keeps its last reading.
 */
final class SocketCounters implements AutoCloseable {
    private static final Pattern SOCKET = Pattern.compile("pid=(\\d+),.*\\bsk:(\\p{XDigit}+)");
    private static final Pattern RECEIVED = Pattern.compile("\\bbytes_received:(\\d+)");
    private static final Pattern SENT = Pattern.compile("\\bbytes_sent:(\\d+)");

    private final Set<Long> pids;
    private final Map<String, Reading> sockets = new HashMap<>();

    private final ScheduledExecutorService sampler = Executors.newSingleThreadScheduledExecutor();
    private Map<String, Reading> atStart = Map.of();

    private record Reading(long pid, long received, long sent) {}

    SocketCounters(Collection<Long> pids) {
        this.pids = Set.copyOf(pids);
    }

    /** Starts counting from the current readings. */
    void start() throws IOException {
        sample();
        atStart = Map.copyOf(sockets);
        Future<?> unused = sampler.scheduleWithFixedDelay(
                () -> {
                    try {
                        sample();
                    } catch (IOException e) {
                        // Ignore the failure here. The caller takes the last sample itself, and that sample will fail
                        // in the same way and report the error.
                    }
                },
                2,
                2,
                TimeUnit.SECONDS);
    }

    synchronized void sample() throws IOException {
        list().lines().forEach(this::read);
    }

    /** Returns the id of the process whose connection has {@code port} as its source port. */
    static long ownerOf(int port) throws IOException {
        Matcher socket = SOCKET.matcher(list("sport", "=", ":" + port));
        if (!socket.find()) {
            throw new IOException("Nobody holds port " + port + ".");
        }
        return Long.parseLong(socket.group(1));
    }

    @Override
    public void close() {
        sampler.shutdown();
    }

    private static String list(String... filter) throws IOException {
        Process ss;
        try {
            ss = new ProcessBuilder(Stream.concat(
                                    Stream.of(
                                            "ss",
                                            "--tcp",
                                            "--info",
                                            "--extended",
                                            "--processes",
                                            "--numeric",
                                            "--oneline",
                                            "--no-header"),
                                    Stream.of(filter))
                            .toList())
                    .redirectErrorStream(true)
                    .start();
        } catch (IOException e) {
            throw new IOException("Cannot run ss, which counts the bytes. On Linux, install iproute2.", e);
        }
        String output = new String(ss.getInputStream().readAllBytes(), UTF_8);
        if (ss.onExit().join().exitValue() != 0) {
            throw new IOException("ss failed: " + output);
        }
        return output;
    }

    private void read(String line) {
        Matcher socket = SOCKET.matcher(line);
        if (socket.find() && pids.contains(Long.parseLong(socket.group(1)))) {
            sockets.put(
                    socket.group(2),
                    new Reading(Long.parseLong(socket.group(1)), count(RECEIVED, line), count(SENT, line)));
        }
    }

    /**
     * Returns a counter from a line of {@code ss}'s output, or 0 if the counter is missing, since {@code ss} leaves out
     * counters that are zero.
     */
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

    private synchronized long total(long pid, ToLongFunction<Reading> counter) {
        return sum(sockets, pid, counter) - sum(atStart, pid, counter);
    }

    private static long sum(Map<String, Reading> readings, long pid, ToLongFunction<Reading> counter) {
        return readings.values().stream()
                .filter(reading -> reading.pid == pid)
                .mapToLong(counter)
                .sum();
    }
}
