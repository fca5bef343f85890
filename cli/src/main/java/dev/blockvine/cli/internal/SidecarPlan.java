package dev.blockvine.cli.internal;

import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.SetupException;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.PrimitiveIterator;
import org.jspecify.annotations.Nullable;

/**
 * The settings that make a Blockvine node a sidecar, which stands between a Fabric peer and that peer's orderers.
 *
 * @param routes the sidecar's routes, both existing and new. A route pairs an orderer's address with the sidecar's
 *     address that stands in for it
 * @param overrides the address overrides for the Fabric peer. They equal the routes, except where a second sidecar, the
 *     standby, stands in for an orderer
 * @param roots the file with which the peer checks the node's TLS certificate, or null if TLS is off
 */
record SidecarPlan(
        Map<Endpoint, Endpoint> routes,
        Map<Endpoint, Endpoint> overrides,
        @Nullable String roots) {
    /**
     * The Fabric peer's longest wait between attempts to reconnect. Fabric's default is an hour, with which a peer
     * could stay idle long after its sidecar is back.
     */
    private static final String RETRY_LIMIT = "2s";

    /**
     * @param present the node's existing routes, which are kept
     * @param ports free ports for new routes
     * @param standby the address of another sidecar of the organisation, or null
     */
    static SidecarPlan of(
            List<ChannelConfig> channels,
            Map<Endpoint, Endpoint> present,
            String host,
            PrimitiveIterator.OfInt ports,
            @Nullable Endpoint standby,
            @Nullable String roots) {
        Map<Endpoint, Endpoint> routes = new LinkedHashMap<>(present);
        for (ChannelConfig channel : channels) {
            for (Endpoint orderer : endpointsOf(channel)) {
                if (!routes.containsKey(orderer) && !ports.hasNext()) {
                    throw new SetupException("No free port is left for " + orderer, "Give a lower --first-port");
                }
                routes.computeIfAbsent(orderer, added -> new Endpoint(host, ports.nextInt()));
            }
        }
        Map<Endpoint, Endpoint> overrides = new LinkedHashMap<>(routes);
        if (standby != null) {
            for (ChannelConfig channel : channels) {
                List<Endpoint> orderers = endpointsOf(channel);
                if (orderers.size() < 2) {
                    throw new SetupException(
                            "Channel " + channel.channel()
                                    + " lists one orderer endpoint, so a peer can be given only one address",
                            "Leave out --standby, or add an endpoint to the channel");
                }
                if (orderers.stream().map(overrides::get).noneMatch(standby::equals)) {
                    overrides.put(orderers.get(orderers.size() - 1), standby);
                }
            }
        }
        return new SidecarPlan(routes, overrides, roots);
    }

    private static List<Endpoint> endpointsOf(ChannelConfig channel) {
        return channel.ordering().addresses().stream()
                .map(OrderingConfig.Address::endpoint)
                .distinct()
                .toList();
    }

    Map<String, Object> forNode() {
        return Json.object("blockvine", Json.object("sidecar", Json.object("routes", listed(routes, null))));
    }

    Map<String, Object> forPeer() {
        return Json.object(
                "peer",
                Json.object(
                        "gossip",
                                Json.object(
                                        "orgLeader",
                                        true,
                                        "useLeaderElection",
                                        false,
                                        "state",
                                        Json.object("enabled", false)),
                        "deliveryclient",
                                Json.object(
                                        "blockGossipEnabled",
                                        false,
                                        "reConnectBackoffThreshold",
                                        RETRY_LIMIT,
                                        "addressOverrides",
                                        listed(overrides, roots))));
    }

    private static List<Map<String, Object>> listed(Map<Endpoint, Endpoint> pairs, @Nullable String roots) {
        return pairs.entrySet().stream()
                .map(pair -> {
                    Map<String, Object> item = Json.object(
                            "from",
                            pair.getKey().toString(),
                            "to",
                            pair.getValue().toString());
                    if (roots != null) {
                        item.put("caCertsFile", roots);
                    }
                    return item;
                })
                .toList();
    }
}
