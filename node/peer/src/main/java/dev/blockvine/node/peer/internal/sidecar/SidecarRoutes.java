package dev.blockvine.node.peer.internal.sidecar;

import dev.blockvine.bridge.internal.ConnectionPool;
import dev.blockvine.bridge.internal.DeliverKind;
import dev.blockvine.bridge.internal.DeliverService;
import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.bridge.internal.OrdererProxyCall;
import dev.blockvine.bridge.internal.ServedChannel;
import dev.blockvine.proto.internal.InvalidDataException;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Serves the ports at which a sidecar stands in for individual orderers. A transaction does not name the orderer that
 * it is meant for, so each orderer has its own port.
 *
 * <p>Transactions are forwarded to that orderer. Deliver requests are answered by this node if it has joined the
 * channel, and are otherwise forwarded too. Requests for other channels do arrive, because a Fabric peer's address
 * overrides apply to all its channels.
 */
public final class SidecarRoutes {
    private static final Logger log = LoggerFactory.getLogger(SidecarRoutes.class);
    private static final int MAX_UNJOINED = 16;

    private final NodeRuntime runtime;
    private final Settings settings;
    private final ConnectionPool connections;
    private final Function<String, @Nullable ServedChannel> channels;
    private final Supplier<List<ChannelConfig>> configs;
    private final Set<String> unjoined = new TreeSet<>();

    /**
     * The peer settings that the routes need.
     *
     * @param host the host to listen on
     * @param routes maps each orderer's address to the sidecar's address that the Fabric peer dials instead
     */
    public record Settings(
            String host, Map<Endpoint, Endpoint> routes, Duration timeWindow, OrdererFeed.Settings feed) {}

    public SidecarRoutes(
            NodeRuntime runtime,
            Settings settings,
            ConnectionPool connections,
            Function<String, @Nullable ServedChannel> channels,
            Supplier<List<ChannelConfig>> configs) {
        this.runtime = runtime;
        this.settings = settings;
        this.connections = connections;
        this.channels = channels;
        this.configs = configs;
    }

    public void listen() {
        settings.routes().forEach((from, to) -> {
            DeliverService deliver = new DeliverService(
                    runtime, DeliverKind.ORDERER, channels, settings.timeWindow(), (stream, channel) -> {
                        recordUnjoined(channel);
                        return new OrdererProxyCall(stream, connections, () -> orderer(from), Methods.ORDERER_DELIVER);
                    });
            runtime.network()
                    .listen(
                            new Endpoint(settings.host(), to.port()),
                            Map.of(
                                    Methods.ORDERER_DELIVER,
                                    deliver::accept,
                                    Methods.BROADCAST,
                                    stream -> stream.start(new OrdererProxyCall(
                                            stream, connections, () -> orderer(from), Methods.BROADCAST))));
        });
    }

    public List<String> warnings() {
        return unjoined.stream().map(SidecarRoutes::warning).toList();
    }

    /**
     * Returns the address and TLS authorities with which to dial an orderer. If no joined channel lists that orderer,
     * the authorities of all listed orderers are used, since one of them has most likely issued its certificate.
     */
    private OrderingConfig.Address orderer(Endpoint endpoint) {
        List<OrderingConfig.Address> known = configs.get().stream()
                .flatMap(config -> config.ordering().addresses().stream())
                .toList();
        List<OrderingConfig.Address> listed = known.stream()
                .filter(address -> address.endpoint().equals(endpoint))
                .toList();
        return settings.feed()
                .dialled(new OrderingConfig.Address(
                        endpoint,
                        (listed.isEmpty() ? known : listed)
                                .stream()
                                        .flatMap(address -> address.tlsAuthorities().stream())
                                        .distinct()
                                        .toList()));
    }

    private void recordUnjoined(String channel) {
        try {
            ChannelConfig.checkName(channel);
            if (unjoined.size() < MAX_UNJOINED && unjoined.add(channel)) {
                log.warn("Channel {}: {}.", channel, warning(channel));
            }
        } catch (InvalidDataException noChannel) {
            // The name is invalid, and the orderer will tell the caller so.
        }
    }

    private static String warning(String channel) {
        return "blocks of " + channel
                + " were asked for, and this node has not joined that channel. Such requests are passed to "
                + "the orderer, which refuses them if it requires client certificates. Restart this node with --join for it";
    }
}
