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

/** The named scenarios: BFT ordering and gossip together, under faults that the seed chooses. */
public final class RandomScenarios {
    public static final String MIXED = "mixed";

    private static final String CALM = "calm";
    private static final Duration LENGTH = ofSeconds(20);

    /** Beyond the keepalive, and beyond the time after which members are forgotten. */
    private static final Duration LONG_LENGTH = ofMinutes(3);

    private static final int STRIPED_BYTES = 530 << 10;

    private final RandomGenerator random;
    private final Topology shape;
    private final List<String> hostileOrderers;

    private RandomScenarios(RandomGenerator random, int peers) {
        this.random = random;
        List<Integer> sizes = peers < 3 ? List.of(peers) : List.of(peers - peers / 3, peers / 3);
        Topology plain = new Topology(random.nextInt(10) == 0 ? 7 : 4, sizes, Set.of());
        double classicShare = random.nextInt(5) == 0 ? random.nextDouble(1.2) : 0;
        this.shape = new Topology(
                plain.orderers(),
                sizes,
                plain.peerNames().stream()
                        .filter(name -> random.nextDouble() < classicShare)
                        .collect(Collectors.toSet()));
        this.hostileOrderers = Randoms.sample(shape.ordererNames(), OrderingConfig.faultsOf(shape.orderers()), random);
    }

    public static List<String> names() {
        return Stream.concat(
                        Stream.of(MIXED, CALM),
                        Arrays.stream(FaultType.Family.values()).map(FaultType::nameOf))
                .toList();
    }

    /** @param name one of {@link #names} */
    public static ScenarioRun.Story named(String name, int peers) {
        List<FaultType> deeds = Arrays.stream(FaultType.values())
                .filter(deed -> name.equals(MIXED) || name.equals(FaultType.nameOf(deed.family)))
                .toList();
        return trial -> new RandomScenarios(trial.random(), peers).script(deeds).tell(trial);
    }

    private ScenarioScript script(List<FaultType> all) {
        // With only some kinds in each run, those get to meet more often.
        List<FaultType> deeds = Randoms.sample(all, random.nextInt(2, 12), random);
        Duration length = random.nextInt(40) == 0 ? LONG_LENGTH : LENGTH;
        List<ScenarioScript.Cue> cues = new ArrayList<>();
        for (int i = deeds.isEmpty() ? 0 : random.nextInt(4, 14); i > 0; i--) {
            FaultType deed = deeds.get(random.nextInt(deeds.size()));
            cues.add(ScenarioScript.Cue.fault(
                    Randoms.upTo(LENGTH, random),
                    Randoms.upTo(random.nextBoolean() ? length : ofSeconds(4), random),
                    deed,
                    victims(deed),
                    random.nextDouble(deed.amount.usualLeast(), deed.amount.usualMost())));
        }
        for (int i = random.nextInt(4) == 0 ? 2 : 0; i > 0; i--) {
            cues.add(
                    new ScenarioScript.Cue(Randoms.upTo(LENGTH, random), play -> play.submit(new byte[STRIPED_BYTES])));
        }
        if (random.nextInt(4) == 0) {
            cues.add(new ScenarioScript.Cue(
                    Randoms.upTo(LENGTH, random), play -> play.reconfigure(SimulatedBackend.admins())));
        }
        return new ScenarioScript(shape, length.equals(LENGTH) ? 2 : 0.4, 200, length, cues);
    }

    private List<String> victims(FaultType deed) {
        boolean hostile = deed.family == FaultType.Family.BYZANTINE;
        List<String> names = new ArrayList<>(hostile ? hostileOrderers : shape.ordererNames());
        names.addAll(shape.peerNames());
        shape.organisations().forEach(org -> names.add(ScenarioScript.LEADER + org));
        if (!hostile) {
            names.add(ScenarioScript.LEADER + Cluster.ORDERING);
        }
        boolean many = deed == FaultType.PARTITION || (!hostile && random.nextInt(5) == 0);
        return Randoms.sample(names, many ? random.nextInt(1, shape.names().size()) : 1, random);
    }
}
