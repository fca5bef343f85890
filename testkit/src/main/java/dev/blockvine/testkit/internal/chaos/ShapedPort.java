package dev.blockvine.testkit.internal.chaos;

import static java.util.Objects.requireNonNull;

import dev.blockvine.simulator.internal.Host;
import dev.blockvine.simulator.internal.Impairment;
import dev.blockvine.testkit.internal.TcpProxy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.TimeUnit;
import java.util.random.RandomGenerator;

/**
 * The bandwidth and impairments of a real node's network interface, such as its delay. The proxies enforce them.
 * Thread-safe.
 */
final class ShapedPort {
    private final Map<ShapedPort, List<Impairment>> impairments = new HashMap<>();
    private final RandomGenerator random = new SplittableRandom();
    private long bitsPerSecond = Host.DEFAULT_BITS_PER_SECOND;

    /** The times at which the outgoing and the incoming direction will be free again. */
    private final long[] freeAtNanos = {System.nanoTime(), System.nanoTime()};

    synchronized void setBandwidth(long bitsPerSecond) {
        this.bitsPerSecond = bitsPerSecond;
    }

    /** Impairs the link to another port, and returns the action that repairs it. */
    synchronized Runnable impair(ShapedPort to, Impairment impairment) {
        impairments.computeIfAbsent(to, first -> new ArrayList<>()).add(impairment);
        return () -> repair(to, impairment);
    }

    TcpProxy.Way wayTo(ShapedPort to) {
        return bytes -> {
            Duration delay = awaitWay(to);
            TimeUnit.NANOSECONDS.sleep(Math.max(reserve(0, bytes), to.reserve(1, bytes)));
            return delay;
        };
    }

    /** Removes all impairments, which releases the threads that wait on a cut link. */
    synchronized void close() {
        impairments.clear();
        notifyAll();
    }

    private synchronized void repair(ShapedPort to, Impairment impairment) {
        requireNonNull(impairments.get(to)).remove(impairment);
        notifyAll();
    }

    private synchronized Duration awaitWay(ShapedPort to) throws InterruptedException {
        while (impairments.getOrDefault(to, List.of()).stream().anyMatch(Impairment::cut)) {
            wait();
        }
        return Impairment.delayOf(impairments.getOrDefault(to, List.of()), random);
    }

    /** Reserves one direction for the bytes, and returns how many nanoseconds they have to wait for their turn. */
    private synchronized long reserve(int direction, int bytes) {
        long waitNanos = Math.max(0, freeAtNanos[direction] - System.nanoTime());
        freeAtNanos[direction] = System.nanoTime() + waitNanos + bytes * 8_000_000_000L / bitsPerSecond;
        return waitNanos;
    }
}
