package dev.blockvine.scenarios.internal.peers;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.GossipNode;
import dev.blockvine.fixtures.internal.ScriptedPeer;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.Discovery;
import dev.blockvine.membership.internal.MembershipSettings;
import dev.blockvine.membership.internal.StateInfoProperties;
import dev.blockvine.proto.internal.wire.ChannelInfo;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.pull.internal.IdentityPull;
import dev.blockvine.pull.internal.PullSettings;
import dev.blockvine.simnet.internal.SimChannel;
import org.hyperledger.fabric.protos.gossip.GossipMessage;

/**
 * A {@link ScriptedPeer} that also runs the real membership protocol, so that real peers see it as a live peer on the
 * channel. It runs no block protocol: the scenario sends and answers for it.
 */
public final class ScriptedMember {
    private final ScriptedPeer script;
    private long claimedHeight = 1;

    ScriptedMember(GossipNode node, SimChannel channel) {
        Gossip gossip = node.gossip();
        MembershipSettings settings =
                MembershipSettings.standard(node.member().org().bootstrap());
        Discovery discovery = new Discovery(gossip, settings);
        ChannelMembership membership = new ChannelMembership(gossip, discovery.aliveMembers(), settings);
        discovery.start();
        new IdentityPull(gossip, discovery.aliveMembers(), PullSettings.DEFAULT).start();
        membership.start();
        this.script = new ScriptedPeer(node.join(channel));
        membership
                .on(links())
                .start(() -> new StateInfoProperties(
                        claimedHeight,
                        gossip.self().software() == NetworkMember.Software.FABRIC,
                        ChannelInfo.newBuilder().setLeading(true).build()));
    }

    public ChannelLinks links() {
        return script.links();
    }

    /**
     * Sets the ledger height that this peer announces in its StateInfo, the gossip message that describes a peer's
     * state on a channel.
     */
    public void claim(long height) {
        claimedHeight = height;
    }

    /** Sends any bytes to a peer, on the link that carries Fabric's own gossip protocol. */
    public void send(TestPeer to, ByteString envelope) {
        script.send(to.id(), envelope);
    }

    public void send(TestPeer to, GossipMessage.Builder unsigned) {
        script.send(to.id(), unsigned);
    }

    public void sendRelay(TestPeer to, RelayMessage.Builder message) {
        script.sendRelay(to.id(), message);
    }
}
