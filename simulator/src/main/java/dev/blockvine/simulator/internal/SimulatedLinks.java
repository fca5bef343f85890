package dev.blockvine.simulator.internal;

import static java.time.Duration.ofMillis;
import static java.time.Duration.ofSeconds;

import com.google.protobuf.ByteString;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;

/**
 * The links between all hosts. As with TCP, a cut link loses nothing: traffic waits for the link to heal, until the
 * keepalive times out and both ends see their streams close.
 */
public final class SimulatedLinks {
    private static final Duration KEEPALIVE_TIMEOUT = ofSeconds(90);

    private final Simulation simulation;
    private final Map<String, Host> hosts = new LinkedHashMap<>();
    private final Map<Route, Long> cutSinceNanos = new HashMap<>();
    private final Map<Route, List<Impairment>> impairments = new HashMap<>();
    private final Map<Lookup, Host> redirects = new HashMap<>();
    private final Set<Pipe> waiting = new LinkedHashSet<>();
    private final List<Consumer<Sent>> observers = new ArrayList<>();
    private Duration latency = ofMillis(1);

    /** A message, as it is handed to the network. */
    public record Sent(Host from, Host to, String method, ByteString message) {}

    private record Route(Host from, Host to) {}

    private record Lookup(Host asker, String name) {}

    SimulatedLinks(Simulation simulation) {
        this.simulation = simulation;
    }

    /** Sets the one-way delay of every link. Each segment takes up to a tenth longer. */
    public void setLatency(Duration latency) {
        this.latency = latency;
    }

    /** Cuts {@code side} off from every other host, both ways. Cuts add up until {@link #heal}. */
    public void partition(Collection<Host> side) {
        cut(side, hosts.values().stream().filter(host -> !side.contains(host)).toList());
    }

    /** Cuts every link between the two groups, both ways. */
    public void cut(Collection<Host> these, Collection<Host> those) {
        for (Host a : these) {
            for (Host b : those) {
                cutSinceNanos.putIfAbsent(new Route(a, b), simulation.nanos());
                cutSinceNanos.putIfAbsent(new Route(b, a), simulation.nanos());
            }
        }
        simulation.after(KEEPALIVE_TIMEOUT, () -> hosts.values().forEach(this::timeOutStreams));
    }

    public void heal() {
        cutSinceNanos.clear();
        resumePipes();
    }

    /**
     * Impairs one direction of a link, in addition to any other impairments. Returns the action that removes this
     * impairment.
     */
    public Runnable impair(Host from, Host to, Impairment impairment) {
        Route route = new Route(from, to);
        List<Impairment> all = impairments.computeIfAbsent(route, none -> new ArrayList<>());
        all.add(impairment);
        if (impairment.cut() && cutSinceNanos.putIfAbsent(route, simulation.nanos()) == null) {
            simulation.after(KEEPALIVE_TIMEOUT, () -> timeOutStreams(from));
        }
        return () -> {
            all.remove(impairment);
            if (all.isEmpty()) {
                impairments.remove(route);
            }
            if (impairment.cut() && all.stream().noneMatch(Impairment::cut)) {
                cutSinceNanos.remove(route);
                resumePipes();
            }
        };
    }

    private void resumePipes() {
        List<Pipe> resumed = List.copyOf(waiting);
        waiting.clear();
        resumed.forEach(Pipe::pump);
    }

    /** Shows {@code observer} every message that any host sends. */
    public void observe(Consumer<Sent> observer) {
        observers.add(observer);
    }

    /**
     * Lets other hosts reach {@code host} under {@code name}.
     */
    public void attach(String name, Host host) {
        if (hosts.putIfAbsent(name, host) != null) {
            throw new IllegalArgumentException("Two hosts are named " + name);
        }
    }

    /**
     * Makes {@code name} resolve to another host for {@code asker} alone, in the connections that it makes from now on.
     */
    public void redirect(Host asker, String name, Host to) {
        redirects.put(new Lookup(asker, name), to);
    }

    @Nullable
    Host resolve(Host asker, String name) {
        return redirects.getOrDefault(new Lookup(asker, name), hosts.get(name));
    }

    boolean isCut(Host from, Host to) {
        return !cutSinceNanos.isEmpty() && cutSinceNanos.containsKey(new Route(from, to));
    }

    void resumeOnHeal(Pipe pipe) {
        waiting.add(pipe);
    }

    void forget(Pipe pipe) {
        waiting.remove(pipe);
    }

    long delayNanos() {
        return latency.toNanos() + simulation.random().nextLong(latency.toNanos() / 10 + 1);
    }

    long extraDelayNanos(Host from, Host to) {
        List<Impairment> all = impairments.isEmpty() ? null : impairments.get(new Route(from, to));
        return all == null ? 0 : Impairment.delayOf(all, simulation.random()).toNanos();
    }

    void sent(Sent sent) {
        CRC32C content = new CRC32C();
        content.update(sent.message().asReadOnlyByteBuffer());
        simulation.record(content.getValue());
        observers.forEach(observer -> observer.accept(sent));
    }

    private void timeOutStreams(Host host) {
        SimulatedProcess process = host.process();
        if (process != null) {
            process.network().fail(remote -> isCutTooLong(new Route(host, remote)), "the keepalive timed out");
        }
    }

    private boolean isCutTooLong(Route route) {
        Long since = cutSinceNanos.get(route);
        return since != null && simulation.nanos() - since >= KEEPALIVE_TIMEOUT.toNanos();
    }
}
