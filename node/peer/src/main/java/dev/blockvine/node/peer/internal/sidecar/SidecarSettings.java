package dev.blockvine.node.peer.internal.sidecar;

import dev.blockvine.runtime.internal.Endpoint;
import java.util.Map;

/**
 * The settings for running alongside Fabric peers.
 *
 * @param fullMember true if Fabric peers see this node as an ordinary peer of the channel, so they may elect it, ask it
 *     for blocks and send it private data
 * @param sending when this node sends blocks to Fabric peers by gossip
 * @param routes maps each orderer's address to the sidecar's address that the Fabric peer dials instead
 */
public record SidecarSettings(boolean fullMember, Sending sending, Map<Endpoint, Endpoint> routes) {
    public static final String ROUTES = "blockvine.sidecar.routes";
    public static final SidecarSettings DEFAULT = new SidecarSettings(false, Sending.UNLESS_SIDECAR, Map.of());

    /**
     * Says when this node sends blocks to Fabric peers by gossip. A Fabric peer that pulls blocks through Deliver must
     * not get them by gossip as well. If gossip puts a Fabric 3.x peer's ledger ahead of its Deliver client, that peer
     * refuses every new Deliver stream until it is restarted.
     */
    public enum Sending {
        ALWAYS,
        UNLESS_SIDECAR,
        NEVER
    }
}
