package dev.blockvine.node.peer.internal;

import dev.blockvine.bridge.internal.PrunedBlockReader;
import dev.blockvine.gossip.internal.ChannelLinks;
import dev.blockvine.gossip.internal.ChannelView;
import dev.blockvine.gossip.internal.NetworkMember;
import dev.blockvine.proto.internal.Methods;
import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.trust.internal.ChannelConfig;
import dev.blockvine.trust.internal.OrderingConfig;
import dev.blockvine.trust.internal.msp.Msp;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import java.util.stream.Stream;

/**
 * Finds the addresses at which the other peers of a channel serve Deliver and their other gRPC methods. A peer serves
 * these on the same port as gossip.
 */
record MemberAddresses(
        ChannelLinks links,
        ChannelView view,
        Supplier<ChannelConfig> config,
        Supplier<List<OrderingConfig.Address>> orderers) {
    private static final int MEMBERS_ASKED = 3;

    Optional<OrderingConfig.Address> of(NetworkMember member) {
        Msp msp = config.get().applicationOrgs().get(member.org());
        return Optional.ofNullable(member.address())
                .map(endpoint -> new OrderingConfig.Address(endpoint, msp == null ? List.of() : msp.tlsAuthorities()));
    }

    Optional<PrunedBlockReader.Source> sourceAt(ChannelView.Entry entry) {
        return of(entry.member())
                .map(address -> new PrunedBlockReader.Source(
                        address, entry.isFabric() ? Methods.PEER_DELIVER : Methods.ORDERER_DELIVER));
    }

    /**
     * Returns the sources to ask for an old block, in order. First come a few peers that claim to have the block,
     * preferably of this node's organisation. Then come all the orderers.
     */
    List<PrunedBlockReader.Source> sourcesOf(long number) {
        RandomGenerator random = links.runtime().random();
        Stream<PrunedBlockReader.Source> members = Randoms.sample(view.members(), view.size(), random).stream()
                .filter(entry -> entry.active() && entry.has(number))
                .sorted(Comparator.comparing(entry -> !links.gossip().isOrgPeer(entry.peer())))
                .flatMap(entry -> sourceAt(entry).stream())
                .limit(MEMBERS_ASKED);
        return Stream.concat(
                        members,
                        Randoms.sample(orderers.get(), Integer.MAX_VALUE, random).stream()
                                .map(address -> new PrunedBlockReader.Source(address, Methods.ORDERER_DELIVER)))
                .toList();
    }
}
