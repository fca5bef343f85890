package dev.blockvine.membership.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.hyperledger.fabric.protos.gossip.GossipMessage.ContentCase;
import org.hyperledger.fabric.protos.gossip.StateInfo;
import org.jspecify.annotations.Nullable;

/** Hands StateInfo messages, which name their channel only by a hash, to the channel that they belong to. */
public final class ChannelMembership {
    private final Gossip gossip;
    private final AliveMembers roster;
    private final MembershipSettings settings;
    private final List<StateInfoExchange> channels = new ArrayList<>();
    /** For each node heard of, the MAC that it would use for each of our channels. */
    private final Map<PkiId, Map<ByteString, StateInfoExchange>> macs = new HashMap<>();

    public ChannelMembership(Gossip gossip, AliveMembers roster, MembershipSettings settings) {
        this.gossip = gossip;
        this.roster = roster;
        this.settings = settings;
    }

    /** A message for a channel that this node has not joined is dropped: it cannot tell who may see it. */
    public void start() {
        gossip.on(ContentCase.STATE_INFO, (from, message) -> {
            StateInfo info = message.content().getStateInfo();
            StateInfoExchange channel = find(new PkiId(info.getPkiId()), info.getChannelMAC());
            if (channel != null) {
                channel.onPushed(from, message);
            }
        });
        gossip.on(ContentCase.STATE_INFO_PULL_REQ, (from, message) -> {
            StateInfoExchange channel = find(
                    from.peer().id(), message.content().getStateInfoPullReq().getChannelMAC());
            if (channel != null) {
                channel.onPullRequest(from);
            }
        });
        gossip.identities().addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                macs.remove(peer.id());
            }
        });
    }

    /** Starts announcing this node on a channel, and following who else is there. */
    public ChannelView join(ChannelLinks links, Supplier<StateInfoProperties> advert) {
        StateInfoExchange exchange = new StateInfoExchange(links, roster, settings, advert);
        links.runtime().register(exchange, channels);
        links.runtime().onClose(macs::clear);
        macs.clear();
        exchange.start();
        return exchange.view();
    }

    /** Announces what this node says of itself on a channel now, without waiting for the next round. */
    public void publish(String channel) {
        channels.stream().filter(exchange -> exchange.channel().equals(channel)).forEach(StateInfoExchange::publish);
    }

    private @Nullable StateInfoExchange find(PkiId id, ByteString mac) {
        Peer known = gossip.identities().get(id);
        return (known == null ? macsOf(id) : macs.computeIfAbsent(known.id(), this::macsOf)).get(mac);
    }

    private Map<ByteString, StateInfoExchange> macsOf(PkiId id) {
        return channels.stream()
                .collect(Collectors.toMap(channel -> id.channelMac(channel.channel()), Function.identity()));
    }
}
