package dev.blockvine.relay.internal;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.blockvine.fixtures.internal.Seeded;
import dev.blockvine.gossip.internal.Peer;
import dev.blockvine.gossip.internal.PkiId;
import dev.blockvine.simnet.internal.SimNet;
import dev.blockvine.trust.internal.msp.SigningIdentity;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Checks properties of the stripe trees that all nodes of an organisation work out separately, for random node IDs. */
class StripeLayoutTest {
    private static final int STRIPES = BlockManifest.STRIPES;
    private static final SigningIdentity ANYONE =
            new SimNet(1).addOrg("org1", 0).user();

    /**
     * An organisation's root and its other nodes. The layout looks only at IDs, so all the nodes share one certificate.
     */
    private record Org(Peer root, List<Peer> nodes) {
        static Org of(int size, Random random) {
            return new Org(
                    peer(random),
                    Stream.generate(() -> peer(random)).limit(size).toList());
        }

        /** Returns each node's place in one stripe's tree, as that node works it out. */
        Map<Peer, StripeLayout.Place> tree(int stripe) {
            Map<Peer, StripeLayout.Place> places = new LinkedHashMap<>();
            nodes.forEach(node -> places.put(node, new StripeLayout(node, root, viewOf(node)).placeIn(stripe)));
            return places;
        }

        List<Peer> viewOf(Peer node) {
            return Stream.concat(Stream.of(root), nodes.stream())
                    .filter(other -> !other.equals(node))
                    .toList();
        }

        /** Returns the nodes that forward the stripe while nothing fails. */
        Set<Peer> forwarders(int stripe) {
            return tree(stripe).values().stream()
                    .flatMap(place -> idealParents(place).stream())
                    .filter(parent -> !parent.equals(root))
                    .collect(Collectors.toSet());
        }
    }

    private static Peer peer(Random random) {
        byte[] id = new byte[32];
        random.nextBytes(id);
        return new Peer(new PkiId(ByteString.copyFrom(id)), ANYONE.validatedIdentity());
    }

    private static List<Peer> idealParents(StripeLayout.Place place) {
        return place.parents().subList(0, place.ideal());
    }

    /**
     * Returns organisations whose sizes cover each case of {@link StripeLayout}: fewer nodes than stripes, arcs of one
     * node, small arcs, and arcs of two and three tiers. An arc is the group of nodes that forward one stripe.
     */
    private static List<Org> orgs(long seed) {
        Random random = new Random(seed);
        return IntStream.of(
                        1,
                        2,
                        random.nextInt(3, 8),
                        8,
                        15,
                        random.nextInt(16, 32),
                        random.nextInt(32, 48),
                        random.nextInt(100, 120))
                .mapToObj(size -> Org.of(size, random))
                .toList();
    }

    @Seeded
    void noChoiceOfParentsFormsACycleAndTheRootIsAlwaysTheLastResort(long seed) {
        for (Org org : orgs(seed)) {
            for (int stripe = 0; stripe < STRIPES; stripe++) {
                Map<Peer, StripeLayout.Place> waiting = org.tree(stripe);
                waiting.values()
                        .forEach(place -> assertThat(place.parents())
                                .doesNotHaveDuplicates()
                                .endsWith(org.root));

                // There is no cycle if the nodes can be put in an order in which each comes after all of its possible
                // parents.
                Set<Peer> placed = new HashSet<>(Set.of(org.root));
                while (!waiting.isEmpty()) {
                    List<Peer> ready = waiting.keySet().stream()
                            .filter(node -> placed.containsAll(waiting.get(node).parents()))
                            .toList();
                    assertThat(ready)
                            .as("nodes outside a cycle, among %d", org.nodes.size())
                            .isNotEmpty();
                    placed.addAll(ready);
                    ready.forEach(waiting::remove);
                }
            }
        }
    }

    @Seeded
    void theRootSendsEachStripeOnceAndTheTreesAreShallow(long seed) {
        for (Org org : orgs(seed)) {
            for (int stripe = 0; stripe < STRIPES; stripe++) {
                Map<Peer, StripeLayout.Place> tree = org.tree(stripe);
                assertThat(tree.values())
                        .filteredOn(place -> idealParents(place).contains(org.root))
                        .containsExactly(new StripeLayout.Place(List.of(org.root), 1, 0));
                for (StripeLayout.Place place : tree.values()) {
                    assertThat(place.ideal()).isPositive();
                    int deepestParent = idealParents(place).stream()
                            .mapToInt(parent -> parent.equals(org.root)
                                    ? -1
                                    : tree.get(parent).depth())
                            .max()
                            .orElseThrow();
                    assertThat(place.depth()).isEqualTo(deepestParent + 1).isLessThanOrEqualTo(3);
                }
            }
        }
    }

    @Seeded
    void eachNodeForwardsExactlyOneStripeAndCanExpectToSendUnderTwoCopies(long seed) {
        for (Org org : orgs(seed)) {
            if (org.nodes.size() < STRIPES) {
                continue;
            }
            List<Peer> forwarders = new ArrayList<>();
            Map<Peer, Double> expectedChildren = new HashMap<>();
            for (int stripe = 0; stripe < STRIPES; stripe++) {
                forwarders.addAll(org.forwarders(stripe));
                org.tree(stripe)
                        .values()
                        .forEach(place -> idealParents(place)
                                .forEach(parent -> expectedChildren.merge(parent, 1.0 / place.ideal(), Double::sum)));
            }
            assertThat(forwarders).containsExactlyInAnyOrderElementsOf(org.nodes);
            assertThat(expectedChildren.values()).allMatch(children -> children < 2 * STRIPES);
        }
    }

    @Seeded
    void childrenSpreadOverTheTierAboveThem(long seed) {
        Org org = Org.of(100, new Random(seed));
        for (int stripe = 0; stripe < STRIPES; stripe++) {
            Map<Peer, Long> firstChoices = org.tree(stripe).values().stream()
                    .collect(Collectors.groupingBy(place -> place.parents().get(0), Collectors.counting()));
            assertThat(firstChoices.values()).allMatch(children -> children <= 25);
        }
    }

    @Seeded
    void ifTheTopOfATreeOrItsWholeArcFailsOnlyOneNodeHasToTurnToTheRoot(long seed) {
        for (Org org : orgs(seed)) {
            if (org.nodes.size() < 2 * STRIPES) {
                continue;
            }
            for (int stripe = 0; stripe < STRIPES; stripe++) {
                Map<Peer, StripeLayout.Place> tree = org.tree(stripe);
                Set<Peer> top = org.nodes.stream()
                        .filter(node -> tree.get(node).depth() == 0)
                        .collect(Collectors.toSet());
                for (Set<Peer> failed : List.of(top, org.forwarders(stripe))) {
                    assertThat(org.nodes)
                            .filteredOn(node -> !failed.contains(node)
                                    && tree.get(node).parents().stream()
                                            .allMatch(parent -> failed.contains(parent) || parent.equals(org.root)))
                            .hasSize(1);
                }
            }
        }
    }

    @Seeded
    void aDeathMovesAtMostOneNodeAcrossEachBoundaryBetweenArcs(long seed) {
        Random random = new Random(seed);
        for (int size : List.of(9, random.nextInt(10, 40), random.nextInt(40, 80))) {
            Org before = Org.of(size, random);
            Org after = new Org(before.root, before.nodes.subList(1, size));
            int moved = 0;
            for (int stripe = 0; stripe < STRIPES; stripe++) {
                Set<Peer> newcomers = new HashSet<>(after.forwarders(stripe));
                newcomers.removeAll(before.forwarders(stripe));
                moved += newcomers.size();
            }
            assertThat(moved).isLessThan(STRIPES);
        }
    }

    @Seeded
    void theOrderOfTheViewDoesNotMatter(long seed) {
        for (Org org : orgs(seed)) {
            Peer node = org.nodes.get(0);
            List<Peer> shuffled = new ArrayList<>(org.viewOf(node));
            Collections.shuffle(shuffled, new Random(seed));
            for (int stripe = 0; stripe < STRIPES; stripe++) {
                assertThat(new StripeLayout(node, org.root, shuffled).placeIn(stripe))
                        .isEqualTo(new StripeLayout(node, org.root, org.viewOf(node)).placeIn(stripe));
            }
        }
    }
}
