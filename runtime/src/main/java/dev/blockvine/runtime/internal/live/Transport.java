package dev.blockvine.runtime.internal.live;

import dev.blockvine.runtime.internal.Endpoint;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The settings for how a node's connections are made and kept, apart from the TLS of its general listener.
 *
 * @param cluster an orderer's own TLS settings for reaching other orderers, or null if the node has none
 */
public record Transport(
        Keepalives keepalives,
        Proxies proxies,
        Lookup lookup,
        @Nullable Cluster cluster) {
    public static final Transport DEFAULT = new Transport(Keepalives.DEFAULT, Proxies.NONE, null);

    /** Creates a transport that looks hosts up through the operating system. */
    public Transport(Keepalives keepalives, Proxies proxies, @Nullable Cluster cluster) {
        this(keepalives, proxies, host -> List.of(InetAddress.getAllByName(host)), cluster);
    }

    /** Finds the addresses of a host that is to be dialled. It may block. */
    public interface Lookup {
        List<InetAddress> addressesOf(String host) throws UnknownHostException;
    }

    /**
     * The TLS keys and certificates by which other orderers know this orderer. Every connection that the orderer dials uses them.
     *
     * @param listen the address that is served with these keys; null if the general listener serves other orderers too
     */
    public record Cluster(TlsSettings tls, @Nullable Endpoint listen) {}
}
