package dev.blockvine.localnet.internal;

import dev.blockvine.ordering.internal.SoloProvider;
import dev.blockvine.runtime.internal.Endpoint;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;

/**
 * Describes a local network that is to be written.
 *
 * @param peersPerOrg how many peers each organisation has
 * @param ports the ports in order: two for each orderer (its own and its admin endpoint's), then one for each peer, and
 *     then one for each node's operations endpoint
 */
public record NetworkPlan(String channel, Ordering ordering, List<Integer> peersPerOrg, List<Integer> ports) {
    public static final String DEFAULT_CHANNEL = "mychannel";
    public static final String HOST = "127.0.0.1";

    /**
     * Describes the ordering service.
     *
     * @param type the channel's consensus type
     */
    public record Ordering(
            String type, int orderers, int batchCount, Duration batchTimeout, List<Endpoint> kafkaBrokers) {
        public Ordering(String type, int orderers, int batchCount, Duration batchTimeout) {
            this(type, orderers, batchCount, batchTimeout, List.of());
        }

        public static Ordering solo(int batchCount, Duration batchTimeout) {
            return new Ordering(SoloProvider.TYPE, 1, batchCount, batchTimeout);
        }
    }

    /** Returns a plan whose ports are free at this moment. */
    public static NetworkPlan onFreePorts(Ordering ordering, List<Integer> peersPerOrg) throws IOException {
        return new NetworkPlan(DEFAULT_CHANNEL, ordering, peersPerOrg, freePorts(portsFor(ordering, peersPerOrg)));
    }

    public static int portsFor(Ordering ordering, List<Integer> peersPerOrg) {
        return 3 * ordering.orderers
                + 2 * peersPerOrg.stream().mapToInt(peers -> peers).sum();
    }

    /**
     * Returns consecutive free ports. They are below the range that the system uses for outgoing connections, so no
     * outgoing connection takes a node's port while the node restarts.
     */
    public static List<Integer> freePorts(int count) throws IOException {
        return new SecureRandom()
                .ints(100, 20_000, 30_000)
                .filter(first -> IntStream.range(first, first + count).allMatch(NetworkPlan::isFree))
                .mapToObj(first -> IntStream.range(first, first + count).boxed().toList())
                .findFirst()
                .orElseThrow(() -> new IOException("Cannot find " + count + " free ports on " + HOST
                        + ". Check that this user may listen there."));
    }

    public static boolean isFree(int port) {
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getAllByName(HOST)[0])) {
            return probe.isBound();
        } catch (IOException inUse) {
            return false;
        }
    }
}
