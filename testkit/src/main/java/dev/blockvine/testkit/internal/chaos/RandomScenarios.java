package dev.blockvine.testkit.internal.chaos;

import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import dev.blockvine.runtime.internal.Randoms;
import dev.blockvine.testkit.Cluster;
import dev.blockvine.trust.internal.OrderingConfig;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.random.RandomGenerator;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Generates the named random scenarios, which run BFT ordering and gossip together under faults that the seed chooses.
 */
public final class RandomScenarios {
    public static final String MIXED = "mixed";

    private static final String CALM = "calm";
    private static final Duration LENGTH = ofSeconds(20);

    /**
     * The length of a long run. It exceeds both the keepalive timeout and the time after which dead peers are
     * forgotten.
     */
    private static final Duration LONG_LENGTH = ofMinutes(3);

    private static final int STRIPED_BYTES = 530 << 10;

    private final RandomGenerator random;
    private final Topology topology;
    private final List<String> hostileOrderers;

    private RandomScenarios(RandomGenerator random, int peers) {
        this.random = random;
        List<Integer> sizes = peers < 3 ? List.of(peers) : List.of(peers - peers / 3, peers / 3);
        Topology plain = new Topology(random.nextInt(10) == 0 ? 7 : 4, sizes, Set.of());
        double classicShare = random.nextInt(5) == 0 ? random.nextDouble(1.2) : 0;
        this.topology = new Topology(
                plain.orderers(),
                sizes,
                plain.peerNames().stream()
                        .filter(name -> random.nextDouble() < classicShare)
                        .collect(Collectors.toSet()));
        this.hostileOrderers =
                Randoms.sample(topology.ordererNames(), OrderingConfig.faultsOf(topology.orderers()), random);
    }

    public static List<String> names() {
        return Stream.concat(
                        Stream.of(MIXED, CALM),
                        Arrays.stream(FaultType.Family.values()).map(FaultType::nameOf))
                .toList();
    }

    /**
     * Returns a random scenario for a network with {@code peers} peers.
     *
     * @param name one of {@link #names}
     */
    public static ScenarioRun.Body named(String name, int peers) {
        List<FaultType> types = Arrays.stream(FaultType.values())
                .filter(type -> name.equals(MIXED) || name.equals(FaultType.nameOf(type.family)))
                .toList();
        return scenario ->
                new RandomScenarios(scenario.random(), peers).script(types).run(scenario);
    }

    private ScenarioScript script(List<FaultType> all) {
        // Each run uses only some fault types, so that faults of the chosen types are more often in effect together.
        List<FaultType> types = Randoms.sample(all, random.nextInt(2, 12), random);
        Duration length = random.nextInt(40) == 0 ? LONG_LENGTH : LENGTH;
        List<ScenarioScript.Event> events = new ArrayList<>();
        for (int i = types.isEmpty() ? 0 : random.nextInt(4, 14); i > 0; i--) {
            FaultType type = types.get(random.nextInt(types.size()));
            events.add(ScenarioScript.Event.fault(
                    Randoms.upTo(LENGTH, random),
                    Randoms.upTo(random.nextBoolean() ? length : ofSeconds(4), random),
                    type,
                    victims(type),
                    random.nextDouble(type.amount.usualLeast(), type.amount.usualMost())));
        }
        for (int i = random.nextInt(4) == 0 ? 2 : 0; i > 0; i--) {
            events.add(new ScenarioScript.Event(
                    Randoms.upTo(LENGTH, random), cluster -> cluster.submit(new byte[STRIPED_BYTES])));
        }
        if (random.nextInt(4) == 0) {
            events.add(new ScenarioScript.Event(
                    Randoms.upTo(LENGTH, random), cluster -> cluster.reconfigure(SimulatedBackend.admins())));
        }
        return new ScenarioScript(topology, length.equals(LENGTH) ? 2 : 0.4, 200, length, events);
    }

    private List<String> victims(FaultType type) {
        boolean hostile = type.family == FaultType.Family.BYZANTINE;
        List<String> names = new ArrayList<>(hostile ? hostileOrderers : topology.ordererNames());
        names.addAll(topology.peerNames());
        topology.organisations().forEach(org -> names.add(ScenarioScript.LEADER + org));
        if (!hostile) {
            names.add(ScenarioScript.LEADER + Cluster.ORDERING);
        }
        boolean many = type == FaultType.PARTITION || (!hostile && random.nextInt(5) == 0);
        return Randoms.sample(names, many ? random.nextInt(1, topology.names().size()) : 1, random);
    }
}
