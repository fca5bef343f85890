package dev.blockvine.node.peer.internal.sidecar;

import dev.blockvine.runtime.internal.Endpoint;
import java.util.Map;

/**
 * How a peer lives with Fabric peers.
 *
 * @param fullMember true to be in their channel view, and so in their elections, state transfers and choices for private data
 * @param routes for a sidecar, where its peer dials in the place of each orderer
 */
public record SidecarSettings(boolean fullMember, Sending sending, Map<Endpoint, Endpoint> routes) {
    public static final String ROUTES = "blockvine.sidecar.routes";
    public static final SidecarSettings DEFAULT = new SidecarSettings(false, Sending.UNLESS_SIDECAR, Map.of());

    /**
     * Whether blocks go to Fabric peers by gossip. They must not where those peers use Deliver: a 3.x peer whose ledger has
     * passed its Deliver client refuses every new stream until it is restarted.
     */
    public enum Sending {
        ALWAYS,
        UNLESS_SIDECAR,
        NEVER
    }
}
