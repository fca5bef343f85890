package dev.blockvine.testkit.internal;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Lane;
import dev.blockvine.gossip.internal.LinkSettings;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.gossip.internal.SignedMessage;
import dev.blockvine.gossip.internal.Tags;
import dev.blockvine.membership.internal.ChannelMembership;
import dev.blockvine.membership.internal.Discovery;
import dev.blockvine.membership.internal.MembershipSettings;
import dev.blockvine.membership.internal.StateInfoProperties;
import dev.blockvine.proto.internal.wire.RelayMessage;
import dev.blockvine.pull.internal.IdentityPull;
import dev.blockvine.pull.internal.PullSettings;
import dev.blockvine.runtime.internal.Endpoint;
import dev.blockvine.runtime.internal.MessageStream;
import dev.blockvine.runtime.internal.NodeRuntime;
import dev.blockvine.runtime.internal.Scope;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import dev.blockvine.trust.internal.msp.Trust;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import org.hyperledger.fabric.protos.gossip.GossipMessage;

/** A member of a channel with a genuine identity and no block protocol: a scenario sends and answers for it. */
public final class ScriptedPeer {
    private final Gossip gossip;
    private final ChannelLinks links;
    private long claimedHeight = 1;

    ScriptedPeer(
            NodeRuntime runtime,
            Trust trust,
            SigningIdentity signer,
            TestPeer place,
            List<Endpoint> bootstrap,
            TestChannel channel,
            NetworkMember.Software software,
            Map<String, Consumer<MessageStream>> more) {
        gossip = new Gossip(
                runtime,
                trust,
                signer,
                place.internal(),
                place.external(),
                software,
                LinkSettings.DEFAULT,
                runtime.loop().now());
        MembershipSettings settings = MembershipSettings.standard(bootstrap);
        Discovery discovery = new Discovery(gossip, settings);
        ChannelMembership membership = new ChannelMembership(gossip, discovery.aliveMembers(), settings);
        Map<String, Consumer<MessageStream>> methods = new HashMap<>(gossip.methods());
        methods.putAll(more);
        runtime.network().listen(place.internal(), methods);
        gossip.start();
        discovery.start();
        new IdentityPull(gossip, discovery.aliveMembers(), PullSettings.DEFAULT).start();
        membership.start();
        links = gossip.join(channel.chain().tip().config(), new Scope(runtime));
        membership.join(
                links,
                () -> new StateInfoProperties(
                        claimedHeight,
                        software == NetworkMember.Software.FABRIC,
                        dev.blockvine.proto.internal.wire.ChannelInfo.newBuilder()
                                .setLeading(true)
                                .build()));
    }

    public ChannelLinks links() {
        return links;
    }

    /** Sets the height in its StateInfo. */
    public void claim(long height) {
        claimedHeight = height;
    }

    /** Sends any bytes on the classic link. */
    public void send(TestPeer to, ByteString envelope) {
        links.gossip().classic().send(to.id(), envelope, Lane.BULK);
    }

    public void send(TestPeer to, GossipMessage.Builder unsigned) {
        send(to, SignedMessage.unsigned(Tags.tagged(unsigned)));
    }

    public void sendRelay(TestPeer to, RelayMessage.Builder message) {
        links.sendRelay(requireNonNull(gossip.identities().get(to.id()), "They have not met"), message, Lane.BULK);
    }
}
