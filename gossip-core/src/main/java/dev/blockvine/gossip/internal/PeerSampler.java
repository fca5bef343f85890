package dev.blockvine.gossip.internal;

import dev.blockvine.runtime.internal.TopK;
import java.util.Collection;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Chooses the few relay nodes that this node keeps links to. It ranks all candidates by a hash of
 * their ID and a salt that this node draws at its start. The choice is therefore random, but seldom
 * changes as members come and go. Every protocol that asks gets mostly the same nodes, and so they
 * share links.
 */
public final class PeerSampler {
    private static final int RANDOM_CHOICES = 3;

    /**
     * The number of nodes in this organisation that keep a link to any one other organisation. They
     * are called the gateways to that organisation.
     */
    private static final int GATEWAYS = 2;

    private final NetworkMember self;
    private final long salt;

    PeerSampler(NetworkMember self, RandomGenerator random) {
        this.self = self;
        this.salt = random.nextLong();
    }

    /**
     * Chooses neighbours in this node's organisation. The next peer in PKI-ID order keeps the graph connected, and a
     * few random peers keep its paths short.
     */
    public List<Peer> orgPeersAmong(Collection<NetworkMember> members) {
        List<NetworkMember> orgPeers = orgPeers(members);
        return Stream.concat(
                        successor(orgPeers).stream(),
                        TopK.lowest(
                                orgPeers, RANDOM_CHOICES, member -> member.id().rank(salt))
                                .stream())
                .map(NetworkMember::peer)
                .distinct()
                .toList();
    }

    /**
     * Chooses neighbours in all organisations. Messages about another organisation travel only between nodes with an
     * external endpoint, and never through a third organisation. So within an organisation, each node with an external endpoint also links to the next such node in PKI-ID order. For each other organisation, {@link #GATEWAYS} of these nodes link to one of its members.
     */
    List<Peer> among(Collection<NetworkMember> members) {
        Set<Peer> chosen = new LinkedHashSet<>(orgPeersAmong(members));
        if (self.external() == null) {
            return List.copyOf(chosen);
        }
        List<NetworkMember> external = orgPeers(members).stream()
                .filter(member -> member.external() != null)
                .toList();
        successor(external).ifPresent(member -> chosen.add(member.peer()));
        members.stream()
                .filter(member -> member.speaksRelay() && !member.org().equals(self.org()))
                .collect(Collectors.groupingBy(NetworkMember::org, TreeMap::new, Collectors.toList()))
                .forEach((org, otherOrgMembers) -> {
                    long own = self.id().rank(org.hashCode());
                    if (external.stream()
                                    .filter(member -> member.id().rank(org.hashCode()) < own)
                                    .limit(GATEWAYS)
                                    .count()
                            < GATEWAYS) {
                        chosen.add(TopK.lowest(
                                        otherOrgMembers,
                                        1,
                                        member -> member.id().rank(salt))
                                .get(0)
                                .peer());
                    }
                });
        return List.copyOf(chosen);
    }

    private List<NetworkMember> orgPeers(Collection<NetworkMember> members) {
        return members.stream()
                .filter(member -> member.speaksRelay() && member.org().equals(self.org()))
                .toList();
    }

    private Optional<NetworkMember> successor(List<NetworkMember> members) {
        long own = self.id().key();
        return TopK.lowest(members, 1, member -> member.id().key() - own + Long.MIN_VALUE).stream()
                .findFirst();
    }
}
