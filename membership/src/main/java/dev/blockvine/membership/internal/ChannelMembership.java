package dev.blockvine.membership.internal;

import com.google.protobuf.ByteString;
import dev.blockvine.gossip.internal.AliveMembers;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.Gossip;
import dev.blockvine.gossip.internal.Identities;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.runtime.internal.Scope;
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

/**
 * Keeps one {@link StateInfoExchange} for each channel of this node, and routes each StateInfo to the right one. A StateInfo is a node's signed announcement that it is on a channel. It names its channel only by a MAC, which is a hash of a node's ID and the channel's name.
 */
public final class ChannelMembership {
    private final Gossip gossip;
    private final AliveMembers aliveMembers;
    private final MembershipSettings settings;
    private final List<StateInfoExchange> channels = new ArrayList<>();
    /**
     * Caches, for each admitted node, which of this node's channels each MAC stands for. The MAC is
     * the hash by which a node's StateInfo names its channel, and differs from node to node.
     */
    private final Map<PkiId, Map<ByteString, StateInfoExchange>> macs = new HashMap<>();

    public ChannelMembership(Gossip gossip, AliveMembers aliveMembers, MembershipSettings settings) {
        this.gossip = gossip;
        this.aliveMembers = aliveMembers;
        this.settings = settings;
    }

    /**
     * Starts routing. A message for a channel that this node has not joined is dropped, because this node cannot tell
     * who may see such a message.
     */
    public void start() {
        gossip.on(ContentCase.STATE_INFO, (from, message) -> {
            StateInfo info = message.content().getStateInfo();
            StateInfoExchange channel = find(new PkiId(info.getPkiId()), info.getChannelMAC());
            if (channel != null) {
                channel.links().handle(from, channel::onPushed, message);
            }
        });
        gossip.on(ContentCase.STATE_INFO_PULL_REQ, (from, message) -> {
            StateInfoExchange channel = find(
                    from.peer().id(), message.content().getStateInfoPullReq().getChannelMAC());
            if (channel != null) {
                channel.links().runtime().run(() -> channel.onPullRequest(from));
            }
        });
        gossip.identities().addListener(new Identities.Listener() {
            @Override
            public void onRemoved(Peer peer) {
                macs.remove(peer.id());
            }
        });
    }

    /**
     * Returns this node's part in a channel's membership. Nothing is sent or received until {@link
     * Participation#start} is called.
     */
    public Participation on(ChannelLinks links) {
        return new Participation(new StateInfoExchange(links, aliveMembers, settings));
    }

    /** This node's part in the membership of one channel. It ends with the channel's scope. */
    public final class Participation {
        private final StateInfoExchange exchange;

        private Participation(StateInfoExchange exchange) {
            this.exchange = exchange;
        }

        /** Returns the view of the channel's other members. */
        public ChannelView view() {
            return exchange.view();
        }

        /** Starts announcing this node with the given properties, and tracking which other nodes are on the channel. */
        public void start(Supplier<StateInfoProperties> properties) {
            Scope scope = exchange.links().runtime();
            scope.loop().checkOnLoop();
            scope.register(exchange, channels);
            scope.onClose(macs::clear);
            macs.clear();
            exchange.start(properties);
        }

        /**
         * Publishes this node's StateInfo without waiting for the next round. Nothing is sent if
         * the properties are unchanged. On a node that does not lead, a mere change of height may
         * also be held back for a later round.
         */
        public void publish() {
            exchange.publish();
        }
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
