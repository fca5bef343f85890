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
 * Chooses the few nodes that this one keeps links to. It ranks the others by a hash of its own, so its choices are random but
 * seldom change as members come and go, and every protocol that asks gets much the same ones.
 */
public final class PeerSampler {
    private static final int RANDOM_CHOICES = 3;

    /** This many nodes of an organisation keep a link to each other organisation. */
    private static final int ENVOYS = 2;

    private final NetworkMember self;
    private final long salt;

    PeerSampler(NetworkMember self, RandomGenerator random) {
        this.self = self;
        this.salt = random.nextLong();
    }

    /** The next colleague in PKI-ID order, which keeps the graph connected, and a few random ones, which keep it shallow. */
    public List<Peer> orgPeersAmong(Collection<NetworkMember> members) {
        List<NetworkMember> colleagues = orgPeers(members);
        return Stream.concat(
                        successor(colleagues).stream(),
                        TopK.lowest(
                                colleagues,
                                RANDOM_CHOICES,
                                member -> member.id().rank(salt))
                                .stream())
                .map(NetworkMember::peer)
                .distinct()
                .toList();
    }

    /**
     * News of another organisation passes only between nodes with an external endpoint, and never through a third
     * organisation. So those form a ring of their own, and share the other organisations between them.
     */
    List<Peer> among(Collection<NetworkMember> members) {
        Set<Peer> chosen = new LinkedHashSet<>(orgPeersAmong(members));
        if (self.external() == null) {
            return List.copyOf(chosen);
        }
        List<NetworkMember> open = orgPeers(members).stream()
                .filter(member -> member.external() != null)
                .toList();
        successor(open).ifPresent(member -> chosen.add(member.peer()));
        members.stream()
                .filter(member -> member.speaksRelay() && !member.org().equals(self.org()))
                .collect(Collectors.groupingBy(NetworkMember::org, TreeMap::new, Collectors.toList()))
                .forEach((org, strangers) -> {
                    long own = self.id().rank(org.hashCode());
                    if (open.stream()
                                    .filter(member -> member.id().rank(org.hashCode()) < own)
                                    .limit(ENVOYS)
                                    .count()
                            < ENVOYS) {
                        chosen.add(
                                TopK.lowest(strangers, 1, member -> member.id().rank(salt))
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
