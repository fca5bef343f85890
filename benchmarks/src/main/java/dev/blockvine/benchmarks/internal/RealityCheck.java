package dev.blockvine.benchmarks.internal;

import static java.time.Duration.ofSeconds;

import dev.blockvine.scenarios.internal.peers.LargeOrgSimulation;
import dev.blockvine.scenarios.internal.processes.YamlEdit;
import dev.blockvine.testkit.internal.TcpProxy;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;

/**
 * Compares the simulator with real processes. Eight peers each run behind a proxy that gives them an uplink, a downlink
 * and a delay. The links are slow enough to be the bottleneck, rather than the shared processors.
 */
final class RealityCheck {
    private static final int PEERS = 8;
    private static final long BITS_PER_SECOND = 20_000_000;
    private static final Duration PERIOD = ofSeconds(3);
    private static final int WARM_UP_BLOCKS = 4;

    private final Map<Long, Port> uplinks = new ConcurrentHashMap<>();
    private final Map<Long, Port> downlinks = new ConcurrentHashMap<>();

    /** The median time that a block takes from the leader to the last peer, simulated and real. */
    record Result(long bitsPerSecond, double simulatedMillis, double realMillis) {}

    /** One direction of a peer's link, which carries one segment at a time. */
    private static final class Port {
        private long freeAtNanos = System.nanoTime();

        synchronized long carry(long nanos, long earliestNanos) {
            freeAtNanos = Math.max(freeAtNanos, earliestNanos) + nanos;
            return freeAtNanos;
        }
    }

    private RealityCheck() {}

    static Result measure(int blocks, Path folder) throws IOException, InterruptedException {
        LargeOrgSimulation simulation = new LargeOrgSimulation(1, PEERS, BITS_PER_SECOND, ScaleBenchmark.LATENCY);
        List<Double> simulated = IntStream.range(0, WARM_UP_BLOCKS + blocks)
                .mapToDouble(i -> simulation
                                .order(ScaleBenchmark.BLOCK_BYTES, PERIOD)
                                .spread()
                                .toNanos()
                        / 1e6)
                .boxed()
                .toList();
        return new Result(
                BITS_PER_SECOND,
                BlockDriver.Outcome.percentile(simulated.subList(WARM_UP_BLOCKS, simulated.size()), 0.5),
                BlockDriver.Outcome.percentile(new RealityCheck().run(blocks, folder), 0.5));
    }

    private List<Double> run(int blocks, Path folder) throws IOException, InterruptedException {
        List<TcpProxy> proxies = new ArrayList<>();
        try (BenchmarkNetwork network = new BenchmarkNetwork(Contender.BLOCKVINE, folder, PEERS, "")) {
            for (int i = 0; i < PEERS; i++) {
                String peer = BenchmarkNetwork.peer(i);
                TcpProxy proxy = new TcpProxy(
                        network.network().read(peer).address().port(), (clientPort, targetPort, towardsTarget) -> {
                            long client = SocketCounters.ownerOf(clientPort);
                            return towardsTarget ? way(client, network.pid(peer)) : way(network.pid(peer), client);
                        });
                proxies.add(proxy);
                // Peers dial the address that a peer announces, so make this peer announce its proxy's address.
                YamlEdit.set(
                        network.network().config(peer),
                        "peer.gossip.endpoint",
                        proxy.address().toString());
                YamlEdit.set(
                        network.network().config(peer),
                        "peer.gossip.bootstrap",
                        proxies.get(0).address().toString());
            }
            network.start(PEERS);
            try (BlockDriver driver = new BlockDriver(network)) {
                double perSecond = 1.0 / PERIOD.toSeconds();
                driver.paced(ScaleBenchmark.BLOCK_BYTES, WARM_UP_BLOCKS, perSecond);
                return driver.paced(ScaleBenchmark.BLOCK_BYTES, blocks, perSecond)
                        .spreadsMillis();
            }
        } finally {
            for (TcpProxy proxy : proxies) {
                proxy.close();
            }
        }
    }

    private TcpProxy.Way way(long from, long to) {
        Port up = uplinks.computeIfAbsent(from, added -> new Port());
        Port down = downlinks.computeIfAbsent(to, added -> new Port());
        return bytes -> {
            long nanos = bytes * 8_000_000_000L / BITS_PER_SECOND;
            long doneAtNanos = down.carry(nanos, up.carry(nanos, System.nanoTime()) - nanos);
            while (System.nanoTime() < doneAtNanos) {
                LockSupport.parkNanos(doneAtNanos - System.nanoTime());
            }
            return ScaleBenchmark.LATENCY;
        };
    }
}
