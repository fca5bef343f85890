package dev.blockvine.node.peer.internal.sidecar;

import dev.blockvine.runtime.internal.Endpoint;
import java.util.Map;

/**
 * The settings for running alongside Fabric peers.
 *
 * @param fullMember true if this node appears in the Fabric peers' channel view, and so in their elections, state
 *     transfers and choices for private data
 * @param routes maps each orderer's address to the sidecar's address that the Fabric peer dials instead
 */
public record SidecarSettings(boolean fullMember, Sending sending, Map<Endpoint, Endpoint> routes) {
    public static final String ROUTES = "blockvine.sidecar.routes";
    public static final SidecarSettings DEFAULT = new SidecarSettings(false, Sending.UNLESS_SIDECAR, Map.of());

    /**
     * Says whether blocks are sent to Fabric peers by gossip. They must not be if those peers use Deliver: a 3.x peer
     * whose ledger is ahead of its Deliver client refuses every new stream until it is restarted.
     */
    public enum Sending {
        ALWAYS,
        UNLESS_SIDECAR,
        NEVER
    }
}
