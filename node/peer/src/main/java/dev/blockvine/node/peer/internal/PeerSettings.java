package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.OrdererFeed;
import dev.blockvine.channel.internal.StorageSettings;
import dev.blockvine.election.internal.ElectionSettings;
import dev.blockvine.gossip.internal.LinkSettings;
import dev.blockvine.membership.internal.MembershipSettings;
import dev.blockvine.node.peer.internal.sidecar.SidecarSettings;
import dev.blockvine.pull.internal.PullSettings;
import dev.blockvine.relay.internal.ClassicPush;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.sync.internal.SyncSettings;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * All settings of a peer except its private keys and certificates.
 *
 * @param internal the address at which peers of the same organisation dial this peer
 * @param external the address at which other organisations dial this peer, or null if only its own organisation may
 *     know of it
 * @param blockBufferBytes the budget, shared by all channels, for blocks that have arrived and are not yet on disk
 * @param timeWindow how far a request's timestamp may be from the node's clock
 */
public record PeerSettings(
        String name,
        Endpoint listen,
        Endpoint internal,
        @Nullable Endpoint external,
        boolean relay,
        StorageSettings storage,
        long blockBufferBytes,
        Duration timeWindow,
        Protocols protocols,
        SidecarSettings fabric) {
    /** The settings of each protocol. */
    public record Protocols(
            LinkSettings links,
            MembershipSettings membership,
            PullSettings pull,
            ClassicPush.Settings push,
            SyncSettings sync,
            ElectionSettings election,
            OrdererFeed.Settings feed) {
        public static Protocols standard(List<Endpoint> bootstrap, ElectionSettings.Mode mode) {
            return new Protocols(
                    LinkSettings.DEFAULT,
                    MembershipSettings.standard(bootstrap),
                    PullSettings.DEFAULT,
                    ClassicPush.Settings.DEFAULT,
                    SyncSettings.DEFAULT,
                    new ElectionSettings(mode, ElectionSettings.Timers.CLASSIC),
                    OrdererFeed.Settings.DEFAULT);
        }
    }
}
