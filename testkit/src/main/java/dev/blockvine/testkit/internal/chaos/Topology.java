package dev.blockvine.testkit.internal.chaos;

import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The numbers and names of a network's nodes.
 *
 * @param peers the number of peers in each organisation
 * @param classic the names of the peers that speak only Fabric's gossip dialect, which applies in the simulator only
 */
public record Topology(int orderers, List<Integer> peers, Set<String> classic) {
    public static final Topology DEFAULT = new Topology(4, List.of(4, 2), Set.of());
    public static final int MAX_PEERS = 200;
    public static final int MAX_ORDERERS = 8;

    public Topology {
        if (orderers < 1 || orderers > MAX_ORDERERS) {
            throw new IllegalArgumentException("There must be 1 to " + MAX_ORDERERS + " orderers, not " + orderers);
        }
        if (peers.isEmpty()
                || peers.stream().anyMatch(count -> count < 1)
                || peers.stream().mapToLong(count -> count).sum() > MAX_PEERS) {
            throw new IllegalArgumentException("There must be an organisation, each needs a peer, and there may be "
                    + MAX_PEERS + " peers in all, not " + peers);
        }
    }

    List<String> organisations() {
        return IntStream.rangeClosed(1, peers.size()).mapToObj(i -> "org" + i).toList();
    }

    List<String> ordererNames() {
        return IntStream.range(0, orderers).mapToObj(i -> "orderer" + i).toList();
    }

    List<String> peerNames(String organisation) {
        return IntStream.range(0, peers.get(organisations().indexOf(organisation)))
                .mapToObj(i -> "peer" + i + "." + organisation)
                .toList();
    }

    List<String> peerNames() {
        return organisations().stream().flatMap(org -> peerNames(org).stream()).toList();
    }

    List<String> names() {
        return Stream.concat(ordererNames().stream(), peerNames().stream()).toList();
    }
}
